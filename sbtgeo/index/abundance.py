"""The abundance index: the catch that a model expects of the same fishing in every year."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sbtgeo import limits
from sbtgeo.caveats import EVERYTHING, Caveat, Scope, Weight, by_weight
from sbtgeo.errors import InputError, ModelError, warn
from sbtgeo.geo import frames
from sbtgeo.geo.measures import centre_of_gravity
from sbtgeo.index.places import WEIGHT
from sbtgeo.index.standard import SPOT, Standard, standard_rows
from sbtgeo.models.families import Vector
from sbtgeo.models.roles import Roles
from sbtgeo.models.turnover import allowing_for_turnover
from sbtgeo.models.two_part import CatchModel, TwoPartModel
from sbtgeo.nonmember.data import INTERVAL
from sbtgeo.nonmember.named_models import OFFSET, roles_of
from sbtgeo.phrases import listed, spans

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DRAWN_AT_ONCE = 10_000_000  # rows times replicates, to bound the memory
_GROUP = "_group"
_WORTH_SAYING = 0.01  # of the index
_FEW_CATCHES = 5  # rows with a catch in a year
_THIN = 0.1  # of the number of such rows in the median year


def abundance_index(
    model: CatchModel,
    members: pd.DataFrame,
    replicates: int = 200,
    seed: int = 0,
    *,
    grid: pd.DataFrame | None = None,
    at: Mapping[str, Any] | None = None,
    by: str | Sequence[str] | None = None,
    turnover: bool = True,
) -> pd.DataFrame:
    """Relative abundance by year, beside the nominal catch rate.

    The model predicts every year at the places and months that were fitted, and the predictions are
    weighted by sea area. The fleet is held fixed: the flag with most catch, a typical vessel, and
    the median number of hooks. A warning says what was done with any other covariate.

    Parameters
    ----------
    model : model
        Fitted, to catch in any unit.
    members : DataFrame
        The strata or sets that it was fitted to, with their ``year``.
    replicates : int
        Draws behind the interval, or 0 for none.
    seed : int
        For the draws.
    grid : DataFrame, optional
        The places to cover, as ``cell`` or ``lon, lat``. It may also have ``area_km2`` as the
        weight, ``year``, ``month``, and the values of covariates.
    at : mapping, optional
        Values to hold, as in ``{"flag": "JP", "sst": 12}``. ``"month"`` may have several.
    by : str or list of str, optional
        Give an index for each part of the sea or of the year, such as ``"area"``.
    turnover : bool
        Whether a random intercept that is held, such as ``(1 | vessel)``, may have a trend over the
        years in which its levels fished. Without it, better vessels joining later raise the index.

    Returns
    -------
    DataFrame
        ``year``; ``index``, with mean 1; ``lower`` and ``upper`` of its 90% interval; ``lon, lat``
        of the centre of gravity; ``nominal``, the raw catch rate with mean 1 over the same years;
        and a ``note``. A year that cannot be estimated has no index, and its note says why.
        ``attrs`` has the ``held`` values and the ``caveats``.

    Examples
    --------
    >>> from sbtgeo import DeltaGLM
    >>> from sbtgeo.simulate.logbook import simulate_logbook
    >>> sets = simulate_logbook(3000, years=3, vessels=20)
    >>> terms = "factor(year) + s(lat) + (1 | vessel)"
    >>> model = DeltaGLM(terms, terms, "log(hooks)").fit(sets)
    >>> index = abundance_index(model, sets)
    >>> index["year"].tolist(), index["index"].mean().round(6).item()
    ([2001, 2002, 2003], 1.0)
    """
    limits.check_range("replicates", replicates, 0, limits.BOOTSTRAP)
    groups = frames.as_list(by)
    if "year" in groups:
        raise InputError('An index is always by year. Leave "year" out of by.')
    roles = roles_of(model)
    standard = standard_rows(roles, members, grid, at, groups)
    rows = standard.rows
    rows[_GROUP] = rows.groupby(groups, dropna=False).ngroup() if groups else 0
    as_fitted = model
    if turnover:
        model = allowing_for_turnover(model, standard.members, standard.held)
    rows["_expected"] = expected_catch(model, standard)

    is_covered = rows["_expected"].notna().groupby(rows[SPOT]).transform("any")
    table = _years_and_notes(model, standard, is_covered, groups)
    used = rows[is_covered].merge(table.loc[table["note"] == "", [_GROUP, "year", "_row"]])
    if not used[WEIGHT].any():
        raise ModelError(
            f"No year has an index: {table['note'].iloc[0]}. Give a grid of the places that were "
            'fished in every year, ask for by="area", or remove that term.'
        )
    table["index"] = _relative(_sums(used, used["_expected"].to_numpy()[None], table), table)[0]
    table["lower"], table["upper"] = _interval(model, used, table, replicates, seed)
    table[["lon", "lat"]] = _centres(used).reindex(table["_row"]).to_numpy()
    table["nominal"] = _nominal(model, standard.members, table, groups)

    caveats = standard.caveats + _about_spots(rows, is_covered) + _about_years(table, groups)
    caveats += _about_the_trend(used, roles) + _note_years_without_rows(table, groups)
    caveats += _about_thin_years(standard.members, roles, table)
    if model is not as_fitted:
        caveats += _about_turnover(as_fitted, used, table)
    warn(*caveats)
    table = table[[*groups, "year", "index", "lower", "upper", "lon", "lat", "nominal", "note"]]
    table = frames.marked(table, frames.is_simulated(members))
    table.attrs["held"] = {name: _native(value) for name, value in standard.held.items()}
    table.attrs["caveats"] = by_weight([*caveats, *getattr(model, "caveats_", [])])
    return table


def plot_index(index: pd.DataFrame) -> "Figure":
    """Draw an index with its interval, beside the nominal catch rate.

    Parameters
    ----------
    index : DataFrame
        From ``abundance_index``. One by area gets a panel for each area.

    Returns
    -------
    matplotlib.figure.Figure
        With the index's caveats below it.

    Examples
    --------
    >>> from sbtgeo import DeltaGLM
    >>> from sbtgeo.simulate.logbook import simulate_logbook
    >>> sets = simulate_logbook(500, years=3)
    >>> model = DeltaGLM("1", "factor(year)", "log(hooks)").fit(sets)
    >>> len(plot_index(abundance_index(model, sets, replicates=0)).axes)
    1
    """
    from sbtgeo.index.charts import index_chart

    frames.require(index, ["year", "index", "lower", "upper", "nominal"])
    return index_chart(index)


def expected_catch(model: CatchModel, standard: Standard) -> Vector:
    """Of each standard row, or NaN where it is unknown."""
    expected = model.predict(standard.rows, unknown="nan")["expected"]
    if np.isinf(expected).any():
        year = standard.rows.loc[np.isinf(expected), "year"].iloc[0]
        advice = "Check the grid and at for a wrong unit, or a code such as -999."
        raise ModelError(
            " ".join(
                [f"The model predicts an infinite catch in {year}.", advice, *standard.caveats]
            )
        )
    return expected.where(standard.lacking == "").to_numpy()


def _years_and_notes(
    model: CatchModel, standard: Standard, is_covered: pd.Series, groups: list[str]
) -> pd.DataFrame:
    """A row for each group and year, whose ``note`` says why it has no index, if it has none."""
    rows = standard.rows
    table = rows[[_GROUP, *groups]].drop_duplicates(_GROUP).sort_values(_GROUP)
    table = table.merge(rows[["year"]].drop_duplicates().sort_values("year"), how="cross")
    keys = pd.MultiIndex.from_frame(table[[_GROUP, "year"]])

    # A group that no year can predict keeps all its spots, so that their reasons are given.
    needed = rows[is_covered | ~is_covered.groupby(rows[_GROUP]).transform("any")]
    spots = needed.groupby(_GROUP)[SPOT].nunique()[table[_GROUP]].to_numpy()
    present = needed.groupby([_GROUP, "year"]).size().reindex(keys, fill_value=0).to_numpy()
    note = pd.Series(np.where(present < spots, "the grid lacks some places or months", ""), keys)

    examples = needed[needed["_expected"].isna()].drop_duplicates([_GROUP, "year"])
    if len(examples):
        lacking = standard.lacking[examples.index]
        reasons = lacking.where(lacking != "", model.unpredictable(examples))
        note[pd.MultiIndex.from_frame(examples[[_GROUP, "year"]])] = reasons.to_numpy()
    return table.assign(note=note.to_numpy(), _row=np.arange(len(table)))


def _sums(used: pd.DataFrame, catches: NDArray[np.floating], table: pd.DataFrame) -> Vector:
    """Weighted by area. ``catches`` has the used rows across, and the result the table's rows."""
    row = used["_row"].to_numpy()
    weight = used[WEIGHT].to_numpy()
    sums = np.array([np.bincount(row, catch * weight, len(table)) for catch in catches])
    return np.where(table["note"] == "", sums, np.nan)


def _relative(sums: Vector, table: pd.DataFrame) -> Vector:
    """Over the mean of its group's years."""
    means = pd.DataFrame(sums.T).groupby(table[_GROUP].to_numpy()).transform("mean")
    with np.errstate(invalid="ignore"):  # a group without any catch
        return sums / means.to_numpy().T


def _interval(
    model: CatchModel, used: pd.DataFrame, table: pd.DataFrame, replicates: int, seed: int
) -> Vector:
    if not replicates:
        return np.full((2, len(table)), np.nan)
    batch = max(1, _DRAWN_AT_ONCE // len(used))
    firsts = range(0, replicates, batch)
    seeds = np.random.SeedSequence(seed).generate_state(len(firsts))
    sums = [
        _sums(used, model.draws(used, min(batch, replicates - first), int(own_seed)), table)
        for first, own_seed in zip(firsts, seeds, strict=True)
    ]
    return np.quantile(_relative(np.vstack(sums), table), INTERVAL, axis=0)


def _centres(used: pd.DataFrame) -> pd.DataFrame:
    if "lon" not in used:
        return pd.DataFrame({"lon": [], "lat": []})
    density = used[["_row", "lon", "lat"]].assign(density=used["_expected"] * used[WEIGHT])
    return centre_of_gravity(density, "density", by="_row").set_index("_row")[["lon", "lat"]]


def _effort(model: CatchModel, members: pd.DataFrame) -> pd.Series:
    """What the offset is the log of, or else hooks if the model uses them, or else 1 a row."""
    roles = roles_of(model)
    if isinstance(model, TwoPartModel) and roles.effort and roles.offset != OFFSET:
        return pd.Series(np.exp(model.positive_.effects.design.offsets(members)), members.index)
    if "hooks" in roles.columns:
        return members["hooks"]
    return pd.Series(1, members.index)


def _nominal(
    model: CatchModel, members: pd.DataFrame, table: pd.DataFrame, groups: list[str]
) -> Vector:
    """Catch over effort."""
    if not set(groups) <= set(members.columns):
        return np.full(len(table), np.nan)
    catch = members[roles_of(model).response]
    keys = [members[name] for name in [*groups, "year"]]
    rate = catch.groupby(keys).sum() / _effort(model, members).groupby(keys).sum()
    rate = table[[*groups, "year"]].merge(rate.rename("_rate").reset_index(), how="left")["_rate"]
    scale = rate.where(table["note"] == "").groupby(table[_GROUP]).transform("mean")
    return (rate / scale.fillna(rate.groupby(table[_GROUP]).transform("mean"))).to_numpy()


def _about_spots(rows: pd.DataFrame, is_covered: pd.Series) -> list[Caveat]:
    share = rows.loc[~is_covered, WEIGHT].sum() / rows[WEIGHT].sum()
    if not share:
        return []
    percent = f"{share:.0%}" if share >= 0.01 else "under 1%"
    text = (
        f"The index leaves out {percent} of the sea area and months, which the model cannot "
        "predict in any year."
    )
    return [Caveat(text, "index_gaps", Weight.INCOMPLETE, f"Leaves out {percent} of the ground")]


def _about_years(table: pd.DataFrame, groups: list[str]) -> list[Caveat]:
    caveats = []
    for _, rows in table[table["note"] != ""].groupby(_GROUP):
        where = _where(rows, groups)
        years, scope = _named(rows["year"])
        text = (
            f"There is no index for {years}{where}. In {rows['year'].iloc[0]}, "
            f"{rows['note'].iloc[0]}. A smaller grid or a simpler model may give one."
        )
        short = f"No index for {years}{where}"
        caveats.append(Caveat(text, "year_without_index", Weight.INCOMPLETE, short, scope))
    return caveats


def _note_years_without_rows(table: pd.DataFrame, groups: list[str]) -> list[Caveat]:
    """Mark the years that a smooth or a field fills in, in the table itself."""
    is_filled = table["index"].notna() & table["nominal"].isna() & table["nominal"].notna().any()
    table.loc[is_filled, "note"] = "no rows, so it comes from the model alone"
    caveats = []
    for _, rows in table[is_filled].groupby(_GROUP):
        years, scope = _named(rows["year"])
        short = f"No rows for {years}{_where(rows, groups)}"
        text = f"{short}: that part of the index comes from the model alone."
        caveats.append(Caveat(text, "year_without_rows", Weight.DOUBTFUL, short, scope))
    return caveats


def _about_thin_years(members: pd.DataFrame, roles: Roles, table: pd.DataFrame) -> list[Caveat]:
    """One stray row can make a year, which then moves the mean that all the years are over."""
    catches = (members[roles.response] > 0).groupby(members["year"]).sum()
    thin = catches.index[catches < min(_FEW_CATCHES, _THIN * catches.median())]
    indexed = table.loc[table["index"].notna() & table["year"].isin(thin), "year"]
    if indexed.empty:
        return []
    years, scope = _named(indexed.drop_duplicates())
    short = f"Few or no catches in {years}"
    text = (
        f"{short}: fewer than {_FEW_CATCHES} rows have one. The index and its interval are "
        "unreliable there, and they count in the mean of 1. Check those rows, or leave them out."
    )
    return [Caveat(text, "year_with_few_catches", Weight.DOUBTFUL, short, scope)]


def _where(rows: pd.DataFrame, groups: list[str]) -> str:
    return "".join(f" in {name} {rows[name].iloc[0]}" for name in groups)


def _about_the_trend(used: pd.DataFrame, roles: Roles) -> list[Caveat]:
    by_spot = used.groupby(SPOT)
    if used["year"].nunique() == 1 or any(by_spot[n].nunique().max() > 1 for n in roles.columns):
        return []
    text = "No term of the model changes with the year, so the index is flat. Add factor(year)."
    return [Caveat(text, "no_year_term", Weight.SUSPECT, "The model has no term for the year")]


def _about_turnover(as_fitted: CatchModel, used: pd.DataFrame, table: pd.DataFrame) -> list[Caveat]:
    expected = as_fitted.predict(used)["expected"].to_numpy()
    without = _relative(_sums(used, expected[None], table), table)[0]
    change = (table["index"] / without - 1).abs().max()
    if not change > _WORTH_SAYING:
        return []
    text = (
        "The index allows for later vessels, or other levels of a random intercept, being better "
        f"or worse than earlier ones. That changes it by up to {change:.0%}. With "
        "turnover=False it follows the model's own predictions, which assume no such trend."
    )
    return [Caveat(text, "turnover", Weight.ASSUMED)]


def _named(years: pd.Series) -> tuple[str, Scope]:
    if years.dtype.kind in "if":
        return spans(years.astype(int)), Scope.of(years=years)
    return listed(years.unique()), EVERYTHING


def _native(value: Any) -> Any:
    """As Python's own type, which a file can store."""
    return value.item() if isinstance(value, np.generic) else value
