"""Open the results folder of any command again."""

import io
from collections.abc import Mapping
from dataclasses import dataclass, field
from html.parser import HTMLParser
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import pandas as pd

from sbtgeo.caveats import Caveat, by_weight, carrying
from sbtgeo.errors import InputError, warn
from sbtgeo.io.encodings import to_utf8
from sbtgeo.io.files import checksum
from sbtgeo.io.paths import user_path
from sbtgeo.io.results import RECORD, read_run, saved_caveats
from sbtgeo.io.run_caveats import caveats_or_notice, edited
from sbtgeo.nonmember import NonmemberCatch
from sbtgeo.nonmember.read import NotWhole, read_whole_run
from sbtgeo.phrases import counted, labelled, listed

if TYPE_CHECKING:
    from sbtgeo.report.page import Report

_TEXTS = ("case", "model", "operating_model", "procedure", "flag", "tagger", "missing_sources")


@dataclass(frozen=True, repr=False)
class SavedRun:
    """What a results folder holds.

    Attributes
    ----------
    folder : Path
        Where it is.
    command : str
        The command that wrote it.
    settings : dict
        What was asked for.
    caveats : list of Caveat
        What a reader must know, the weightiest first.
    tables : dict of DataFrame
        Its CSV files, by name without the ending.
    lacks : list of str
        What it does not hold, in sentences.
    record : dict
        The whole of ``run.json``, with the versions and the inputs' checksums.
    """

    folder: Path
    command: str
    settings: dict[str, Any]
    caveats: list[Caveat]
    tables: dict[str, pd.DataFrame]
    lacks: list[str]
    record: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        kind = labelled("SavedRun", bool(self.record.get("simulated")))
        return f"<{kind} of {self.command}, {counted(len(self.tables), 'table')}>"

    def answer(self) -> "Report":
        """The answer and its caveats, as the run gave them.

        Returns
        -------
        Report
            It prints as text.
        """
        from sbtgeo.report.page import Report

        said = self.record["answer"]
        report = Report(said.get("title") or f"sbtgeo {self.command}", said.get("subtitle", ""))
        report.simulated = bool(self.record.get("simulated"))  # a saved title already says so
        report.lead(said.get("lead") or "This folder holds tables, but not the answer in words.")
        if said.get("key_figures"):
            report.key_figures(said["key_figures"])
        if said.get("key_table"):
            table = said["key_table"]
            report.key_table(pd.DataFrame(table["columns"]), table["caption"], table["notes"])
        report.caveats(self.caveats)
        return report

    def __getattr__(self, name: str) -> NoReturn:
        if name not in ("by", "plot", "explore", "report", "save"):
            raise AttributeError(name)
        raise _NotSaved(
            f"This folder cannot give {name}(). Use its tables with sbtgeo.plot or sbtgeo.explore, "
            f"or open the pictures and the report in {self.folder}. {' '.join(self.lacks)}".strip()
        )

    def _repr_html_(self) -> str:
        return self.answer().fragment()


class _NotSaved(InputError, AttributeError):
    """So that ``hasattr`` is false, and a call says why."""


def read_results(folder: str | PathLike[str]) -> NonmemberCatch | SavedRun:
    """Open the results of any command, with no refit and no input files.

    Parameters
    ----------
    folder : path
        The ``--out`` folder of a command, or that of a result's ``save``.

    Returns
    -------
    NonmemberCatch or SavedRun
        Both have ``answer()``, ``caveats``, ``settings`` and ``tables``. A non-member run comes
        back whole, but for its fitted ``models``. Anything else is a ``SavedRun``, and so is a
        non-member run from before version 0.3.0. A ``DataWarning`` says what a folder lacks.

    Examples
    --------
    >>> read_results("out/nonmember").by("flag")  # doctest: +SKIP
    """
    folder = user_path(folder)
    if folder.is_file() and (folder.parent / RECORD).is_file():  # such as run.json itself
        folder = folder.parent
    record = read_run(folder)
    lacks = []
    if record["command"] == "nonmember":
        try:
            return read_whole_run(folder)
        except NotWhole as error:
            lacks.append(str(error))
    if saved_caveats(folder) is None:
        lacks.append(f"Version {record.get('version')} saved no caveats or answer in run.json.")
    caveats = caveats_or_notice(folder)
    if not record.get("answer"):
        page = _Opening(folder / "report.html")
        record["answer"] = {"lead": " ".join(page.leads)}
        caveats = [*caveats, *(Caveat(text, "from_report") for text in page.caveats)]

    written = {name: digest for name, digest in record["files"].items() if name.endswith(".csv")}
    present = [name for name in written if _is_within(folder, name)]
    absent = [name for name in written if name not in present]
    if absent:
        lacks.append(f"The folder no longer has {listed(absent)}.")
    tables, edits = _read_tables(folder, {name: written[name] for name in present}, caveats)
    warn(*(f"{folder}: {sentence}" for sentence in lacks))
    return SavedRun(
        folder=folder,
        command=record["command"],
        settings=record.get("settings") or {},
        caveats=by_weight([*edits, *caveats]),
        tables=tables,
        lacks=lacks,
        record=record,
    )


def _is_within(folder: Path, name: str) -> bool:
    path = (folder / name).resolve()
    return path.is_file() and path.is_relative_to(folder.resolve())


def _read_tables(
    folder: Path, digests: Mapping[str, str], caveats: list[Caveat]
) -> tuple[dict[str, pd.DataFrame], list[Caveat]]:
    """The tables with their caveats, and a caveat for each that has been edited."""
    tables = {}
    edits = []
    for name, digest in digests.items():
        if name.startswith("inputs/") or "/inputs/" in name:  # copies of other people's files
            continue
        own = [] if checksum(folder / name) == digest else [edited(name)]
        tables[name.removesuffix(".csv")] = carrying(_read_csv(folder / name), [*own, *caveats])
        edits += own
    return tables, edits


def _read_csv(path: Path) -> pd.DataFrame:
    """The reverse of ``write_csv``. ``NA`` is Namibia, and a blank is unknown."""
    text = to_utf8(path.read_bytes(), path.name)[0]
    header = text.partition(b"\n")[0]
    if b"," not in header and (b";" in header or b"\t" in header):
        raise InputError(
            f"{path} has been saved with another separator than commas. Run the analysis again, "
            "or read that file with pandas.read_csv."
        )
    try:
        table = pd.read_csv(
            io.BytesIO(text),
            keep_default_na=False,
            na_values="",
            dtype=dict.fromkeys(_TEXTS, "str"),
        )
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        raise InputError(f"{path} is damaged ({error}). Run the analysis again.") from None
    for name in table.select_dtypes("string"):
        table[name] = table[name].str.replace(r"^'( *[=+\-@\t\r])", r"\1", regex=True)
    return table


class _Opening(HTMLParser):
    """The lead and the first box of caveats of a report. Old versions saved them only there."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.leads: list[str] = []
        self.caveats: list[str] = []
        self._into: list[str] | None = None
        self._in_box = False
        if path.is_file():
            self.feed(path.read_text("utf-8", errors="replace").partition("</aside>")[0])

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._in_box |= tag == "aside"
        if ("class", "lead") in attrs:
            self._into = self.leads
        elif tag == "li" and self._in_box:
            self._into = self.caveats

    def handle_data(self, data: str) -> None:
        if self._into is not None:
            self._into.append(data)
            self._into = None
