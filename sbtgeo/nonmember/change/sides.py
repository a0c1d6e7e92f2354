"""What is compared: a run in memory, a whole saved run, or the tables of an older one."""

from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from sbtgeo.caveats import Caveat, Scope, Weight, about
from sbtgeo.errors import InputError
from sbtgeo.geo.areas import describe_cells
from sbtgeo.io.files import as_read
from sbtgeo.io.map_data import read_map_data
from sbtgeo.io.paths import user_path
from sbtgeo.io.results import RECORD, read_run
from sbtgeo.io.run_caveats import caveats_or_notice
from sbtgeo.nonmember.data import SCENARIO
from sbtgeo.nonmember.oceans import COMMISSION_OF, ocean_of
from sbtgeo.nonmember.predict import PREDICTED
from sbtgeo.nonmember.read import NotWhole, read_whole_run
from sbtgeo.nonmember.result import NonmemberCatch

RunOrFolder: TypeAlias = NonmemberCatch | str | PathLike[str]

ALL_FLAGS = "all flags"
_KEYS = [*SCENARIO, "source", "flag", "year", "month", "cell"]


class Compared(NamedTuple):
    """``strata`` has only the years that were estimated. ``facts`` are its inputs and settings."""

    strata: pd.DataFrame
    rates: pd.DataFrame | None
    caveats: list[Caveat]
    facts: dict[tuple[str, str], Any]
    simulated: bool
    files: tuple[Path, ...] = ()


def compared(run: RunOrFolder) -> Compared:
    if isinstance(run, NonmemberCatch):
        return _of_result(run)
    if not isinstance(run, str | PathLike):
        run = getattr(run, "folder", run)  # as read_results gives an older run
    if not isinstance(run, str | PathLike):
        raise InputError(f"Give a non-member result or its folder, not a {type(run).__name__}.")
    folder = user_path(run)
    record = read_run(folder)
    if record["command"] != "nonmember":
        raise InputError(
            f"{folder} holds the results of 'sbtgeo {record['command']}'. Give the --out folder "
            "of 'sbtgeo nonmember'."
        )
    try:
        side = _of_result(read_whole_run(folder))
    except NotWhole:
        side = _of_tables(folder, record)
    facts = {("input", each["file"]): each["sha256"] for each in record.get("inputs", ())}
    facts |= {("setting", name): value for name, value in (record.get("settings") or {}).items()}
    facts |= {("library", name): value for name, value in record.get("libraries", {}).items()}
    facts["library", "sbtgeo"] = record.get("version")
    return side._replace(facts=facts, files=(as_read(folder / RECORD),))


def coarsened(side: Compared) -> Compared:
    """As an older folder has it: by year and cell, with only the hooks that were predicted."""
    if side.rates is None:
        return side
    strata = side.strata[side.strata["is_predicted"]]
    keys = [*SCENARIO, "year", "cell"]
    return side._replace(
        strata=_by_cell(strata.groupby(keys, as_index=False, sort=False)), rates=None
    )


def _of_result(result: NonmemberCatch) -> Compared:
    strata = result.strata[result.strata["year"].isin(result.members["year"])]
    is_predicted = strata["fate"] == PREDICTED
    # A file without a source column is named after itself, and next year's has another name.
    is_commission = strata["source"].isin(COMMISSION_OF.values())
    strata = strata.assign(
        catch_t=strata["catch_t"].where(is_predicted, 0),
        source=strata["source"].where(is_commission, _commission(strata)),
        is_predicted=is_predicted,
    )
    facts = {("input", path.name): as_read(path).sha256 for path in result.files}
    facts |= {("setting", name): value for name, value in result.settings.items()}
    return Compared(
        strata=strata[[*_KEYS, "hooks", "catch_t", "is_predicted"]].reset_index(drop=True),
        rates=result.standard_rates,
        caveats=about(result.caveats, Scope.of(models=[result.settings["model"]])),
        facts=facts,
        simulated=result.simulated,
    )


def _of_tables(folder: Path, record: dict[str, Any]) -> Compared:
    table = read_map_data(folder / "catch_by_cell.csv", ["catch_t", "hooks"])
    table = table.dropna(subset="catch_t")
    table.attrs = {}
    coarse = Caveat(
        f"{folder.name} holds only totals by year and cell, so both sides are compared in that "
        "way, with only the hooks that were predicted. A change of month or of the size of strata "
        "then counts as a change of rate, and there is no split by flag. Run it again for more.",
        "coarse_split",
        Weight.DOUBTFUL,
        "The split is rough, because a run saved only totals",
    )
    return Compared(
        strata=_by_cell(table.groupby([*SCENARIO, "year", "cell"], as_index=False, sort=False)),
        rates=None,
        caveats=[coarse, *caveats_or_notice(folder)],
        facts={},
        simulated=bool(record.get("simulated")),
    )


def _by_cell(groups: pd.api.typing.DataFrameGroupBy) -> pd.DataFrame:
    sums = groups[["hooks", "catch_t"]].sum()
    return sums.assign(source=_commission(sums), flag=ALL_FLAGS, month=0, is_predicted=True)


def _commission(strata: pd.DataFrame) -> pd.Series:
    lon = describe_cells(strata["cell"])["lon"].set_axis(strata.index)
    return ocean_of(lon).map(COMMISSION_OF)
