"""What every analysis's result can do: show itself, and save itself."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from sbtgeo import limits
from sbtgeo.errors import InputError
from sbtgeo.io.paths import user_path
from sbtgeo.io.runs import folder as results
from sbtgeo.io.runs.folder import Run, results_folder
from sbtgeo.io.tables.reading import files_among
from sbtgeo.io.writing import whole_file
from sbtgeo.parallel import report_progress
from sbtgeo.report.office.libraries import TitleBlock, require_library

if TYPE_CHECKING:
    import folium
    from matplotlib.figure import Figure

    from sbtgeo.report.page import Report
    from sbtgeo.report.paper import Paper
    from sbtgeo.report.talk import Talk

_PAPER = "report.docx"
_TALK = "talk.pptx"


class Pages(Protocol):
    """An analysis's ``report`` module."""

    def brief(self, result: Any, /) -> "Report":
        """Lay out the answer, its caveats and the main table."""

    def page(self, result: Any, /) -> "Report":
        """Lay out the whole report."""


class Result(ABC):
    """A result with a report. Nothing is drawn, and no drawing library loaded, until asked for."""

    @abstractmethod
    def _pages(self) -> Pages: ...

    @abstractmethod
    def _paper(self, page: "Report") -> "Paper":
        """Write the working paper, which may take figures and tables from the result's page."""

    @abstractmethod
    def _talk(self, page: "Report") -> "Talk":
        """Write the talk, which may do the same."""

    @abstractmethod
    def _run(self) -> Run:
        """Say what ``run.json`` should record, as far as the result knows."""

    def _save_state(self, folder: Path) -> None:  # noqa: B027  (most results have only their tables)
        """Write whatever else ``read_results`` needs to make this result again."""

    def answer(self) -> "Report":
        """Give the answer and its caveats.

        Returns
        -------
        Report
            It prints as text, and a notebook adds the main table.
        """
        return self._pages().brief(self)

    def report(
        self,
        path: str | PathLike[str] | None = None,
        *,
        title: str | None = None,
        authors: str | Sequence[str] | None = None,
        number: str | None = None,
    ) -> "Report":
        """The whole report as one HTML file that opens offline, a working paper, or a talk.

        Parameters
        ----------
        path : path, optional
            Where to write it. End it in ``.html`` for the report, ``.docx`` for the paper, or
            ``.pptx`` for the talk. The last two need the extra ``[office]``.
        title, authors, number : str, optional
            For the title block of the paper or the talk. ``authors`` may be a list. Without
            authors or a number, the file has a marked place for them.

        Returns
        -------
        Report
            A notebook shows it inline.
        """
        suffix = "" if path is None else Path(path).suffix.lower()
        is_for_office = suffix in (".docx", ".pptx")
        if path is not None and not is_for_office and suffix not in (".html", ".htm"):
            raise InputError(
                f"{path}: end the name with .html, .docx or .pptx. For a folder, use save."
            )
        title_block = TitleBlock.of(title, authors, number, is_used=is_for_office)
        if is_for_office:
            require_library(suffix.removeprefix("."))
        page = self._pages().page(self)
        if path is None:
            return page
        with whole_file(Path(path)) as scratch:
            if is_for_office:
                self._write_for_office(suffix, page, title_block, scratch)
            else:
                scratch.write_text(page.html(), encoding="utf-8")
        return page

    def plot(
        self, kind: str | None = None, *, page: str = "report", palette: str = "colour"
    ) -> "Figure":
        """Draw one figure of the report.

        Parameters
        ----------
        kind : str, optional
            Which one, by default the headline figure. A wrong name lists the choices.
        page : {"report", "a4", "slide"}
            9 inches wide; 170 mm wide and at most 240 mm high; or 16:9, with larger letters.
        palette : {"colour", "viridis", "grey"}
            The colours of a map. ``"grey"`` also turns a chart grey, to print in black and white.

        Returns
        -------
        matplotlib.figure.Figure
            Save it with ``savefig``.
        """
        from sbtgeo.report.pictures import draw_alone

        report = self._pages().page(self)
        if not report.figures:
            raise InputError("This result has too little in it for a figure. See its report.")
        if kind is None:
            kind = report.headline or next(iter(report.figures))
        limits.check_choice("kind", kind, report.figures)
        return draw_alone(report.figures[kind], report.simulated, page, palette)

    def explore(self) -> "folium.Map":
        """Make the report's interactive map, or raise ``InputError`` if the result has no places.

        Returns
        -------
        folium.Map
            A notebook shows it inline, and its ``save`` writes one file.
        """
        maps = self._pages().page(self).maps
        if not maps:
            raise InputError(f"This {type(self).__name__} has no places to map. Try plot instead.")
        return maps[0]()

    def save(
        self,
        folder: str | PathLike[str],
        *,
        inputs: Iterable[str | PathLike[str]] = (),
        settings: Mapping[str, Any] | None = None,
        copy_inputs: bool = False,
        docx: bool = False,
        pptx: bool = False,
        title: str | None = None,
        authors: str | Sequence[str] | None = None,
        number: str | None = None,
    ) -> Path:
        """Write the folder of results that the command writes, whole or not at all.

        Parameters
        ----------
        folder : path
            It may hold an earlier run of the same analysis, which is replaced. Its files that this
            result has read are kept.
        inputs : Iterable[path]
            Files to list in ``run.json`` with their checksums, beyond those that the result knows
            of.
        settings : Mapping[str, Any], optional
            More to record there.
        copy_inputs : bool
            Whether to keep a copy of every input in ``inputs/``.
        docx : bool
            Whether to write the working paper too, as ``report.docx``.
        pptx : bool
            Whether to write the talk too, as ``talk.pptx``.
        title, authors, number : str, optional
            For the title block of the paper or the talk. ``authors`` may be a list. Without
            authors or a number, the file has a marked place for them.

        Returns
        -------
        Path
            The folder.
        """
        title_block = TitleBlock.of(title, authors, number, is_used=docx or pptx)
        documents = [name for name, is_asked in ((_PAPER, docx), (_TALK, pptx)) if is_asked]
        for name in documents:
            require_library(Path(name).suffix.removeprefix("."))
        run = self._run()
        page = self._pages().page(self)
        run.inputs = list(dict.fromkeys(files_among(*run.inputs, *inputs)))
        run.settings = run.settings | dict(settings or {})
        run.simulated = page.simulated
        run.caveats = page.warnings
        run.answer = page.opening
        with results_folder(Path(folder), run) as scratch:
            report_progress("Writing the report", 0, 1)
            page.write(scratch, others=documents, meanwhile=partial(self._save_state, scratch))
            for name in documents:
                self._write_for_office(Path(name).suffix, page, title_block, scratch / name)
            report_progress("Writing the report", 1, 1)
            if copy_inputs:
                results.copy_inputs(run, scratch / results.INPUTS)
        return user_path(folder)

    def _write_for_office(
        self, suffix: str, page: "Report", title_block: TitleBlock, path: Path
    ) -> None:
        if suffix == ".docx":
            from sbtgeo.report.office.word import write_paper

            write_paper(self._paper(page), title_block, path)
        else:
            from sbtgeo.report.office.slides import write_talk

            write_talk(self._talk(page), title_block, path)

    def _repr_html_(self) -> str:
        return self.answer().fragment()
