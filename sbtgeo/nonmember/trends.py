"""Yearly trends from a fit: the abundance index, and how each term of the model moves it."""

import numpy as np
import pandas as pd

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
    """``year, index, lower, upper, lon, lat``: relative abundance and its centre of gravity.

    The catch rate that a spatial model expects of the flag with most catch, at the median number of
    hooks, is weighted by sea area over every cell that members ever fished and averaged over the
    quarters. The index has mean 1; ``lower`` and ``upper`` are its 90% interval.
    """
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
    """``step, year, index``: the yearly catch rate as terms enter, ending with the fitted model.

    Each index is the expected catch of one fixed sample of strata, moved to each year in turn, over
    its mean. Strata that some model cannot predict in some year are left out of all.
    """
    members = add_terms(pd.DataFrame(members))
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
