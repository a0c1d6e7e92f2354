"""What every analysis's result can do: show itself, and save itself."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from sbtgeo import limits
from sbtgeo.errors import InputError
from sbtgeo.io import results
from sbtgeo.io.paths import user_path
from sbtgeo.io.reading import files_among
from sbtgeo.io.results import Run, results_folder
from sbtgeo.io.writing import whole_file
from sbtgeo.parallel import report_progress
from sbtgeo.report.office import require_library

if TYPE_CHECKING:
    import folium
    from matplotlib.figure import Figure

    from sbtgeo.report.page import Report


class Pages(Protocol):
    """An analysis's ``report`` module."""

    def brief(self, result: Any, /) -> "Report":
        """The answer, its caveats and the main table."""

    def page(self, result: Any, /) -> "Report":
        """The whole report."""


class Result(ABC):
    """A result with a report. Nothing is drawn, and no drawing library loaded, until asked for."""

    @abstractmethod
    def _pages(self) -> Pages: ...

    @abstractmethod
    def _run(self) -> Run:
        """What ``run.json`` should say, as far as the result knows."""

    def _save_state(self, folder: Path) -> None:  # noqa: B027  (most results have only their tables)
        """Write whatever else ``read_results`` needs to make this result again."""

    def answer(self) -> "Report":
        """The answer and its caveats.

        Returns
        -------
        Report
            It prints as text, and a notebook adds the main table.
        """
        return self._pages().brief(self)

    def report(self, path: str | PathLike[str] | None = None) -> "Report":
        """The whole report, as one HTML file that opens offline, or as a Word document.

        Parameters
        ----------
        path : path, optional
            Where to write it, ending in ``.html`` or ``.docx``. Word needs the extra ``[office]``.

        Returns
        -------
        Report
            A notebook shows it inline.
        """
        page = self._pages().page(self)
        if path is None:
            return page
        suffix = Path(path).suffix.lower()
        if suffix not in (".html", ".htm", ".docx"):
            raise InputError(f"{path}: end the name with .html or .docx. For a folder, use save.")
        with whole_file(Path(path)) as scratch:
            if suffix == ".docx":
                page.write_docx(scratch)
            else:
                scratch.write_text(page.html(), encoding="utf-8")
        return page

    def plot(
        self, kind: str | None = None, *, page: str = "report", palette: str = "colour"
    ) -> "Figure":
        """A figure of the report.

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
        """The report's interactive map, or ``InputError`` if the result has no places.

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
            Whether to write the report for Word too, as ``report.docx``.

        Returns
        -------
        Path
            The folder.
        """
        if docx:
            require_library("docx")
        run = self._run()
        page = self._pages().page(self)
        run.inputs = list(dict.fromkeys(files_among(*run.inputs, *inputs)))
        run.settings = run.settings | dict(settings or {})
        run.simulated = page.simulated
        run.caveats = page.warnings
        run.answer = page.opening
        with results_folder(Path(folder), run) as scratch:
            report_progress("Writing the report", 0, 1)
            page.write(scratch, docx=docx)
            self._save_state(scratch)
            report_progress("Writing the report", 1, 1)
            if copy_inputs:
                results.copy_inputs(run, scratch / results.INPUTS)
        return user_path(folder)

    def _repr_html_(self) -> str:
        return self.answer().fragment()
