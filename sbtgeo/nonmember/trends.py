"""Yearly trends from a fit: the abundance index, and how each term of the model moves it."""

import numpy as np
import pandas as pd

from sbtgeo.geo.columns import plain
from sbtgeo.geo.measures import centre_of_gravity
from sbtgeo.geo.sea import sea_area
from sbtgeo.models.delta import DeltaGLM
from sbtgeo.models.two_part import CatchModel
from sbtgeo.nonmember.data import INTERVAL
from sbtgeo.nonmember.published import OFFSET
from sbtgeo.nonmember.terms import add_terms

_MID_QUARTER = (2, 5, 8, 11)
_STEPS = {
    "Year only": "C(year)",
    "+ flag": "C(flag)",
    "+ cell": "C(cell)",
    "+ month": "ns(month, 4)",
}
_REFERENCE_STRATA = 1000


def abundance_index(
    model: CatchModel, members: pd.DataFrame, replicates: int = 200, seed: int = 0
) -> pd.DataFrame:
    """Relative abundance by year, and its centre of gravity.

    The catch rate that a spatial model expects of the flag with most catch, at the median number of
    hooks, is weighted by sea area over every cell that members ever fished and averaged over the
    quarters.

    Parameters
    ----------
    model : CatchModel
        Fitted, and able to predict every cell.
    members : DataFrame
        The strata that it was fitted to.
    replicates : int
        Draws behind the interval, of which at most 500 are made, or 0 for none.
    seed : int
        For the draws.

    Returns
    -------
    DataFrame
        ``year``; ``index``, with mean 1; ``lower`` and ``upper`` of its 90% interval; and the
        centre's ``lon, lat``.

    Examples
    --------
    >>> from sbtgeo import nonmember, simulate_fishery
    >>> members = nonmember.model_input(simulate_fishery(years=[2019, 2020]).members)
    >>> members = members.strata["unadjusted"]
    >>> model = DeltaGLM("lat", "C(year) + lat", "log(hooks)").fit(members)
    >>> abundance_index(model, members, replicates=0)["index"].mean().round(6).item()
    1.0
    """
    members = plain(pd.DataFrame(members))
    axes = {
        "year": np.unique(members["year"]),
        "month": _MID_QUARTER,
        "cell": np.unique(members["cell"]),
    }
    places = pd.MultiIndex.from_product(axes.values(), names=list(axes)).to_frame(index=False)
    flag = members.groupby("flag")["catch_kg"].sum().idxmax()
    places = add_terms(places.assign(flag=flag, hooks=members["hooks"].median()))
    area = sea_area(places["cell"])
    places["density"] = area * model.predict(places, unknown="nan")["expected"]
    places = places[places["density"].notna().groupby(places["year"]).transform("all")]

    totals = places.groupby("year")["density"].sum()
    table = pd.DataFrame({"index": totals / totals.mean(), "lower": np.nan, "upper": np.nan})
    if replicates and len(table):
        draws = model.draws(places, min(replicates, 500), seed) * area[places.index].astype("f4")
        yearly = draws.reshape(len(draws), len(table), -1).sum(axis=2)
        relative = yearly / yearly.mean(axis=1, keepdims=True)
        table["lower"], table["upper"] = np.quantile(relative, INTERVAL, axis=0)
    centres = centre_of_gravity(places[["year", "cell", "density"]], "density", by="year")
    return table.join(centres.set_index("year")[["lon", "lat"]]).reset_index()


def step_trends(model: CatchModel, members: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    """The yearly catch rate as terms enter the model, ending with the fitted one.

    Each index is the expected catch of one fixed sample of strata, moved to each year in turn, over
    its mean. Strata that some model cannot predict in some year are left out of all.

    Parameters
    ----------
    model : CatchModel
        Fitted.
    members : DataFrame
        The strata that it was fitted to.
    seed : int
        For the sample.

    Returns
    -------
    DataFrame
        ``step, year, index``.

    Examples
    --------
    >>> from sbtgeo import nonmember, simulate_fishery
    >>> members = nonmember.model_input(simulate_fishery(years=[2019, 2020]).members)
    >>> members = members.strata["unadjusted"]
    >>> step_trends(nonmember.catch_model().fit(members), members)["step"].unique().tolist()
    ['Year only', '+ flag', '+ cell', '+ month', 'Full model']
    """
    members = add_terms(plain(pd.DataFrame(members)))
    members = members.sort_values(["flag", "year", "month", "cell"], ignore_index=True)
    models: dict[str, CatchModel] = {}
    for count, name in enumerate(_STEPS, 1):
        formula = " + ".join(list(_STEPS.values())[:count])
        models[name] = DeltaGLM(formula, formula, OFFSET).fit(members)
    models["Full model"] = model

    sample = members.sample(min(len(members), _REFERENCE_STRATA), random_state=seed % 2**32)
    sample = sample[["flag", "month", "cell", "hooks"]].rename_axis("stratum").reset_index()
    moved = add_terms(sample.merge(members[["year"]].drop_duplicates(), how="cross"))
    expected = pd.DataFrame(
        {name: fit.predict(moved, unknown="nan")["expected"] for name, fit in models.items()}
    )
    known = expected.notna().all(axis=1).groupby(moved["stratum"]).transform("all")
    yearly = expected[known].groupby(moved["year"]).sum()
    long = (yearly / yearly.mean()).melt(var_name="step", value_name="index", ignore_index=False)
    return long.reset_index()[["step", "year", "index"]].dropna()
