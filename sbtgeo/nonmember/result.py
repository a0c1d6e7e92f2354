"""What the user holds: an estimate of non-member catch, a part of it, or a comparison of models."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from sbtgeo.geo import shapes
from sbtgeo.io.runs.folder import Run
from sbtgeo.nonmember.outputs import CatchOutputs
from sbtgeo.nonmember.scores import ComparisonOutputs
from sbtgeo.nonmember.state import write_state
from sbtgeo.nonmember.totals.extent import Extent
from sbtgeo.nonmember.totals.queries import Queries, SelectionOutputs
from sbtgeo.report.result import Pages, Result

if TYPE_CHECKING:
    from sbtgeo.report.page import Report
    from sbtgeo.report.paper import Paper
    from sbtgeo.report.talk import Talk


class _CatchResult(Queries, Result):
    """A whole run or a part of one, from which a smaller part can be selected."""

    @abstractmethod
    def _selected(self, conditions: dict[str, Any]) -> "SelectedCatch": ...

    def select(
        self,
        *,
        areas: int | Iterable[int] | None = None,
        flags: str | Iterable[str] | None = None,
        years: int | str | Iterable[int] | None = None,
        quarters: int | Iterable[int] | None = None,
        months: int | Iterable[int] | None = None,
        bbox: Sequence[float] | None = None,
        within: shapes.Shapes | None = None,
        near: Sequence[float] | None = None,
        cut: Literal["centre", "share"] = "centre",
    ) -> "SelectedCatch":
        """Select the catch in one place or period, or of some flags, with intervals of its own.

        Parameters
        ----------
        areas, flags, years, quarters, months, bbox, within, near : optional
            As for ``sbtgeo.select``. The flags are those of non-members.
            A flag that is not among them is refused. A year with no hooks in the selection is zero
            if its data are complete, and blank if not. A caveat says if part of the place is north
            of the run, or if ``cut="share"`` would change its total much.
        cut : {"centre", "share"}
            As for ``sbtgeo.select``. ``"share"`` takes the catch as even within a cell, and the
            intervals leave out the doubt about that.

        Returns
        -------
        SelectedCatch
            Its ``by`` adds up the draws of the chosen strata, so the intervals are true ones.

        Examples
        --------
        >>> import sbtgeo as sg
        >>> fishery = sg.simulate_fishery(years=[2020])
        >>> result = sg.estimate_nonmember_catch(fishery.members, fishery.effort, bootstrap=20)
        >>> total = result.select(bbox=(40, -40, 80, -25)).by().iloc[0]
        >>> bool(total["lower_t"] < total["catch_t"] < total["upper_t"])
        True
        """
        conditions = {
            "areas": areas,
            "flags": flags,
            "years": years,
            "quarters": quarters,
            "months": months,
            "bbox": bbox,
            "within": within,
            "near": near,
        }
        given = {name: value for name, value in conditions.items() if value is not None}
        return self._selected(given | {"cut": cut})

    def _paper(self, page: "Report") -> "Paper":
        from sbtgeo.nonmember.report.meeting.paper import paper

        return paper(self, page)

    def _talk(self, page: "Report") -> "Talk":
        from sbtgeo.nonmember.report.meeting.talk import talk

        return talk(self, page)


@dataclass(frozen=True, repr=False)
class NonmemberCatch(CatchOutputs, _CatchResult):
    """What ``estimate_nonmember_catch`` found.

    Each total comes once for each ``effort`` (adjusted, unadjusted) and ``surrogate``. These are
    alternatives: never add across them.

    Attributes
    ----------
    strata : DataFrame
        Non-members' strata in each scenario, with ``fate``, ``reason`` and ``catch_t``.
    draws : ndarray
        Replicates of ``catch_t``, with a column for each row of ``strata``.
    effort : GeoDataFrame
        Non-members' effort before the domain rule.
    members : GeoDataFrame
        What was fitted, by effort, with ``probability``, ``fitted_kg`` and ``residual``.
    models : dict
        The fitted model, by effort.
    input_ledger : DataFrame
        What became of every stratum that was given.
    missing_sources : dict
        For each source, the years in which it has no data at all. A commission that was not given
        is here too, if members catch SBT in its ocean.
    simulated : bool
        Whether any input was.
    caveats : list of Caveat
        What a reader must know, the weightiest first. Those on the fleets model join the list when
        that is fitted.
    settings : dict
        What was asked for.
    readings : sequence of Reading
        Of the files, if those were given.
    notes : sequence of str
        All that reading left out or assumed, whether or not it bears on the result.
    truth : DataFrame or None
        Of a simulation, to draw beside the estimate.
    alternatives : dict
        With ``compare``, the ``strata`` of each model.
    hidden : DataFrame or None
        With ``all_flags``, strata of the withheld effort: its ``hidden_hooks``, the ``hooks`` of
        them that are not known to be members', and the ``catch_t`` of those.
    tac : DataFrame
        As from ``read_tac``.
    files : sequence of Path
        The inputs, for ``run.json``.
    oceans : sequence of str
        Those in which members catch SBT and for which there is effort.
    sensitivity : DataFrame or None
        With ``sensitivity``: ``choice, value, year, surrogate, catch_t``.
    saved_diagnostics, saved_rates : optional
        What stands in for ``models`` and ``readings``, which a run read from its folder lacks.
        A new run has only the rates for adjusted effort here. Use ``standard_rates``.
    second : object
        The predictions of the fleets model, once it is fitted. Use ``by(model="fleets")``.
    completeness : DataFrame or None
        Each block of hooks that is empty or out of step: its ``year``, ``report``, ``ocean``,
        ``fleet``, ``place`` and months, its ``hooks`` and ``expected_hooks``, the tonnes at stake
        as ``effect_t``, and a ``verdict``. A run saved by version 0.3.0 has none.
    hooks_by_quarter : DataFrame or None
        The hooks of both reports, by ocean, source, flag, year and quarter.
    """

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables that ``save`` writes, by name."""
        return self._pages().page(self).tables

    def _selected(self, conditions: dict[str, Any]) -> "SelectedCatch":
        whole = Extent.whole(self.strata, self.settings["years"], self.settings["south_of"])
        return SelectedCatch(self, whole.narrowed(conditions))

    def _pages(self) -> Pages:
        from sbtgeo.nonmember import report

        return report

    def _run(self) -> Run:
        return Run("nonmember", self.settings, self.files, self.settings["seed"])

    def _save_state(self, folder: Path) -> None:
        write_state(self, folder)


@dataclass(frozen=True, repr=False)
class SelectedCatch(SelectionOutputs, _CatchResult):
    """A part of the non-member catch, as ``NonmemberCatch.select`` gives it.

    It has the run's ``by``, ``by_model``, ``model_free``, ``select`` and ``to_xarray``, and an
    answer, maps and a report of its own. A year is zero if its data are complete and have no hooks
    there.

    Attributes
    ----------
    run : NonmemberCatch
        The whole run.
    extent : object
        Which of its strata were chosen.
    """

    run: NonmemberCatch

    def _selected(self, conditions: dict[str, Any]) -> "SelectedCatch":
        return SelectedCatch(self.run, self.extent.narrowed(conditions))

    def _pages(self) -> Pages:
        from sbtgeo.nonmember.report import selection

        return selection

    def _run(self) -> Run:
        # Under another name than the run's, so that no account can take it for the whole catch.
        return replace(self.run._run(), command="nonmember selection", settings=self.settings)


@dataclass(frozen=True, repr=False)
class Comparison(ComparisonOutputs, Result):
    """What ``compare_models`` found. Start with ``scores``.

    Attributes
    ----------
    predictions : DataFrame
        Each held-out stratum, once for each model and kind of folds.
    as_surrogates : DataFrame
        Each held-out flag's catch in tonnes, and its prediction as each surrogate.
    settings : dict
        What was asked for.
    simulated : bool
        Whether any input was.
    files : sequence of Path
        The inputs, for ``run.json``.
    caveats : sequence of Caveat
        What a reader must know, the weightiest first.
    """

    def _pages(self) -> Pages:
        from sbtgeo.nonmember.report import comparison

        return comparison

    def _paper(self, page: "Report") -> "Paper":
        from sbtgeo.nonmember.report.meeting.comparison_paper import paper

        return paper(self, page)

    def _talk(self, page: "Report") -> "Talk":
        from sbtgeo.nonmember.report.meeting.comparison_paper import talk

        return talk(self, page)

    def _run(self) -> Run:
        return Run("validate", self.settings, self.files, self.settings.get("seed"))
