"""Bias, and coverage of the 90% intervals, over simulated fisheries with known truth.

python benchmarks/coverage.py [factor|fleets|spatial|boosted] [SIMULATIONS] [catch|expected ...]
"""

import sys
import warnings

import numpy as np
import pandas as pd
from joblib import parallel_config
from measure import show

import sbtgeo as sg
from sbtgeo import nonmember
from sbtgeo.parallel import map_tasks
from sbtgeo.simulate.fields import TRUTH, simulate_fields
from sbtgeo.simulate.fleets import SKILLS, simulate_fleets

TRUE_VALUE = {"catch": "catch_kg", "expected": "expected_kg"}
INTERVALS = sys.argv[3:] or ["catch"]  # of the factor model, where each takes its own bootstrap


def judged(estimate: float, draws: np.ndarray, truth: float) -> dict[str, float]:
    lower, upper = np.quantile(draws, [0.05, 0.95])
    return {"estimate": estimate, "truth": truth, "covered": lower <= truth <= upper}


def factor(seed: int) -> dict[str, dict[str, float]]:
    """The 2023 model on the demo's fishery for five years, with adjusted effort and TW."""
    warnings.simplefilter("ignore", sg.DataWarning)
    fishery = sg.simulate_fishery(seed, range(2016, 2021))
    members = nonmember.model_input(fishery.members, fishery.effort).strata["adjusted"]
    model = nonmember.catch_model("2023").fit(members)
    verdicts = {}
    for interval in INTERVALS:
        strata, draws = nonmember.predict_catch(
            model, members, fishery.truth, ["TW"], 200, seed, interval=interval
        )
        truth = fishery.truth.loc[strata["fate"] == "predicted", TRUE_VALUE[interval]].sum() / 1000
        verdicts[interval] = judged(strata["catch_t"].sum(), draws.sum(axis=1), truth)
    return verdicts


def fleets(seed: int) -> dict[str, dict[str, float]]:
    """The fleets model for five years, as each surrogate, under each kind of true skill."""
    warnings.simplefilter("ignore", sg.DataWarning)
    verdicts = {}
    for skill in SKILLS:
        fishery = simulate_fleets(seed, range(2016, 2021), skill)
        members = nonmember.model_input(fishery.members, fishery.effort).strata["adjusted"]
        model = nonmember.catch_model("fleets").fit(members)
        for flag, truth in fishery.truth.groupby("surrogate"):
            strata, draws = nonmember.predict_catch(model, members, truth, [flag], 200, seed)
            true = truth["catch_kg"].to_numpy()[strata["fate"] == "predicted"].sum() / 1000
            verdicts[f"{skill}, {flag}"] = judged(strata["catch_t"].sum(), draws.sum(axis=1), true)
    return verdicts


def boosted(seed: int) -> dict[str, dict[str, float]]:
    """The boosted model on the demo's fishery from 20°E to 120°E, for three years, as TW."""
    warnings.simplefilter("ignore", sg.DataWarning)
    fishery = sg.simulate_fishery(seed, range(2018, 2021))
    members, effort, truth = (
        sg.select(table, bbox=(20, -50, 120, -20))
        for table in (fishery.members, fishery.effort, fishery.truth)
    )
    members = nonmember.model_input(members, effort).strata["adjusted"]
    model = nonmember.catch_model("boosted", seed=seed).fit(members)
    verdicts = {}
    for interval, column in TRUE_VALUE.items():
        strata, draws = nonmember.predict_catch(
            model, members, truth, ["TW"], replicates=400, seed=seed, interval=interval
        )
        true = truth[column].to_numpy()[strata["fate"] == "predicted"].sum() / 1000
        verdicts[interval] = judged(strata["catch_t"].sum(), draws.sum(axis=1), true)
    return verdicts


def spatial(seed: int) -> dict[str, dict[str, float]]:
    """Fitted to 40% of the strata west of 150°W; predicts other strata there, and east of it."""
    world = simulate_fields(seed)
    east = world["lon"].between(-150, 0)
    fished = world[~east].sample(frac=0.4, random_state=seed)
    model = sg.SpatialDeltaGLM("1", "1", "log(hooks)").fit(fished)
    verdicts = {}
    for name, rows in (
        ("among the data", world[~east].drop(fished.index)),
        ("beyond it", world[east]),
    ):
        rows = rows.sample(400, random_state=seed)
        estimate = model.predict(rows)["expected"].sum()
        for interval, column in TRUE_VALUE.items():
            draws = model.draws(rows, 400, seed, chance=interval == "catch").sum(axis=1)
            verdicts[f"{interval}, {name}"] = judged(estimate, draws, rows[column].sum())
    for row in model.parameters_.itertuples():
        name = f"{row.effect} {row.parameter}".removeprefix("all ")
        if name in TRUTH:
            covered = row.lower <= TRUTH[name] <= row.upper
            verdicts[f"{row.part} {name}"] = {
                "estimate": row.estimate,
                "truth": TRUTH[name],
                "covered": covered,
            }
    return verdicts


if __name__ == "__main__":
    count = int(sys.argv[2]) if sys.argv[2:] else 200
    for trial in (factor, fleets, spatial, boosted):
        if sys.argv[1:2] not in ([], [trial.__name__]):
            continue
        with parallel_config(n_jobs=-1):
            runs = map_tasks(trial, range(1000, 1000 + count), "Fisheries")
        rows = []
        for name in runs[0]:
            table = pd.DataFrame([run[name] for run in runs])
            rows.append(
                {
                    "quantity": name,
                    "bias %": 100 * (table["estimate"].sum() / table["truth"].sum() - 1),
                    "median error %": 100 * ((table["estimate"] / table["truth"]).median() - 1),
                    "covered %": 100 * table["covered"].mean(),
                }
            )
        show(f"The {trial.__name__} model over {count} simulations", pd.DataFrame(rows).round(1))
