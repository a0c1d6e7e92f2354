"""Tag analysis: error rates and power of the mixing tests, recovery of known truth, and cost.

Give any of ``mixing``, ``recovery``, ``walks``, ``finer``, ``held_out``, ``cost`` and ``tenfold``
to run only those. ``tag_mixing_time.py`` judges the times to mix.
``cost`` also times another copy of the package, such as a release, in the folder ``SBTGEO_PEER``.
"""

import os
import sys
import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import joblib
import pandas as pd
from measure import command_cost, python_cost, real_data, show

from sbtgeo import DataWarning, tags
from sbtgeo.simulate.tags import TagProgramme, simulate_tags
from sbtgeo.simulate.walks import Walks, simulate_walks

EVENTS = 24
FISH = 50  # in each event
MIXED = TagProgramme(
    cohorts=[2000],
    release_ages=[3],
    last_year=2003,
    fish_per_event=FISH,
    homing_days=0,
    longline_reporting={8: 0.2, 7: 0.7, 4: 0.7, 5: 0.5, 9: 0.3},
)
# The true dissimilarity is the share that stays between groups, and 0.61 of it against the catch.
SCENARIOS = [
    ("full mixing", MIXED),
    ("full mixing, schools correlated 0.2", replace(MIXED, schooling=0.2)),
    *((f"{n:.0%} stay on the home ground", replace(MIXED, fidelity=n)) for n in (0.25, 0.35, 0.5)),
    ("35% stay, schools correlated 0.2", replace(MIXED, fidelity=0.35, schooling=0.2)),
    ("full mixing, four times the fish", replace(MIXED, fish_per_event=4 * FISH)),
]
RUNS = 100
COAST = {"range": (105, -50, 190, -25), "sites": ((131, -35), (176, -44))}
WALKS = [
    ("even fishing", Walks()),
    ("patchy fishing, drift", Walks(800, [(0.6, -0.3)], fished_share=0.4)),
    ("patchy, round land and across 180°", Walks(4000, fished_share=0.5, **COAST)),
    ("patchy, schools correlated 0.3", Walks(fished_share=0.4, schooling=0.3)),
    ("patches of 2.5°, within the cells", Walks(fished_share=0.4, patch_degrees=2.5)),
]
WALK_RUNS = 60


def experiments(programme: TagProgramme, count: int, seed: int) -> tuple[pd.DataFrame, ...]:
    """Returns, catch and reporting of ``count`` programmes, simulated as one and dealt out."""
    simulated = simulate_tags(replace(programme, events=EVENTS * count), seed)
    returned = simulated.tags.dropna(subset="recapture_date")
    returns = tags.with_regions(tags.read_tags(returned)).recaptures.drop(columns="geometry")
    returns["experiment"] = (returns["tag_id"].astype(int) - 1) // (
        EVENTS * programme.fish_per_event
    )
    return returns, simulated.catch.query("year == 2003 and age == 3"), simulated.reporting


def one_scenario(seed: int) -> list[dict]:
    scenario, programme = SCENARIOS[seed]
    returns, catch, reporting = experiments(programme, RUNS, seed)
    rows = []
    for resample in ("fish", "event"):
        rules = tags.MixingRules(resample=resample, simulations=199, seed=seed)
        with joblib.parallel_config(n_jobs=1):
            against = tags.mixing_against_catch(returns, catch, reporting, ["experiment"], rules)
            between = tags.mixing_between_groups(returns, ["experiment"], rules)
        for tests in (against, between):
            rows.append(
                {
                    "scenario": scenario,
                    "test": tests["test"][0],
                    "resample": resample,
                    "returns": round(tests["returns"].mean()),
                    "detected_%": 100 * (tests["p_value"] <= 0.05).mean(),
                    "not_mixed_%": 100 * (tests["verdict"] == "not mixed").mean(),
                    "consistent_%": 100 * (tests["verdict"] == "consistent with mixing").mean(),
                }
            )
    return rows


def mixing() -> None:
    parts = joblib.Parallel(-1)(map(joblib.delayed(one_scenario), range(len(SCENARIOS))))
    title = f"Mixing tests, tolerance 0.2: {RUNS} programmes of {EVENTS} events of {FISH} fish"
    show(title, [row for part in parts for row in part])


def one_programme(schooling: float, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    programme = TagProgramme([2000], [2], fish_per_event=100, last_year=2005, schooling=schooling)
    simulated = simulate_tags(programme, seed)
    records = tags.with_regions(tags.with_ages(tags.read_tags(simulated.tags)))
    shedding = tags.fit_shedding(records)
    estimates = [
        tags.fishing_mortality(records, shedding, simulated.reporting, resample=way, seed=seed)
        .query("cohort == 2000")
        .merge(simulated.truth.rename(columns={"f": "true_f"}))
        .assign(schooling=schooling, resample=way)
        for way in ("fish", "event")
    ]
    truth = pd.DataFrame(programme.shedding, index=["true_xi", "true_omega"]).T
    return pd.concat(estimates), shedding.table.join(truth, on="group")


def recovery() -> None:
    runs = joblib.Parallel(-1)(
        joblib.delayed(one_programme)(schooling, seed)
        for schooling in (0, 0.05)
        for seed in range(100)
    )
    f = pd.concat(estimates for estimates, _ in runs)
    shedding = pd.concat(curves for _, curves in runs)
    f["covered_%"] = 100.0 * f["true_f"].between(f["lower"], f["upper"])
    by_age = f.query("schooling == 0").groupby("age", as_index=False)[["true_f", "f"]].mean()
    show("Mean F of 100 programmes of 4,000 fish, with shedding fitted", by_age)
    coverage = f.groupby(["schooling", "resample"], as_index=False)["covered_%"].mean()
    show("Coverage of the 90% interval of F", coverage)
    columns = ["true_xi", "xi", "true_omega", "omega", "omega_se"]
    means = shedding.groupby("group")[columns].mean()
    means["omega_sd"] = shedding.groupby("group")["omega"].std()
    show("Mean shedding estimates of 200 programmes", means.reset_index())


def one_walk(scenario: int, seed: int, degrees: float) -> list[dict]:
    name, truth = WALKS[scenario]
    truth = replace(truth, patch_degrees=min(truth.patch_degrees, degrees))  # as fine as the cells
    made = simulate_walks(truth, 1000 * scenario + seed)
    records = tags.read_tags(made.tags)
    rows = []
    for effort in (made.effort, None):
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            fit = tags.fit_movement(records, effort, cell_degrees=degrees, may_vary=False)
        _, d, lower, upper = fit.parameters.iloc[0, :4]
        rows.append(
            {
                "scenario": name,
                "fishing_from": fit.fishing_from,
                "returns": fit.returns,
                "bias_%": 100 * (d / truth.diffusion - 1),
                "within_15_%": 100 * (abs(d / truth.diffusion - 1) <= 0.15),
                "covered_%": 100 * (lower <= truth.diffusion <= upper),
            }
        )
    return rows


def finer() -> None:
    """The walks whose coasts or fishing are too fine for cells of 5°."""
    walks([2, 4], 2.5)


def walks(scenarios: Sequence[int] = range(len(WALKS)), degrees: float = 5) -> None:
    for scenario in scenarios:
        run_one = joblib.delayed(one_walk)
        runs = joblib.Parallel(-1)(run_one(scenario, n, degrees) for n in range(WALK_RUNS))
        rows = pd.DataFrame([row for run in runs for row in run])
        means = rows.groupby(["scenario", "fishing_from"], as_index=False).mean()
        show(f"D and its 90% interval in {WALK_RUNS} programmes, cells of {degrees}°", means)


def held_out() -> None:
    records = tags.screen(tags.read_tags(real_data() / "tags" / "iotc_tuna_tags.csv.gz"))
    for species in records.species[:3]:
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            fit = tags.fit_movement(records.of_species(species), regions="squares")
        show(f"{species}, for each held-out return: {fit}", fit.scores)
        show("Parameters", fit.parameters)
        show("Times to mix", fit.mixing_time[["region", "released", "days", "status"]])


def children_cpu() -> float:
    times = os.times()
    return times.children_user + times.children_system


def peer_cost(path: Path, out: Path) -> dict[str, float]:
    folder = os.environ.get("SBTGEO_PEER")
    if not folder:
        return {}
    run = f"import sys; sys.path.insert(0, {folder!r}); from sbtgeo.cli import main; main()"
    before = children_cpu()
    seconds = python_cost("-c", run, "tags", "--tags", path, "--out", out).seconds
    return {"peer_seconds": seconds, "peer_cpu_seconds": children_cpu() - before}


def cost(copies: int = 1) -> None:
    path = real_data() / "tags" / "iotc_tuna_tags.csv.gz"
    with tempfile.TemporaryDirectory() as scratch:
        if copies > 1:
            table = pd.concat([pd.read_csv(path, dtype="str")] * copies)
            path = Path(scratch, "copies.csv.gz")
            table.to_csv(path, index=False, compression={"method": "gzip", "compresslevel": 1})
        out = Path(scratch, "out")
        before = children_cpu()
        whole = command_cost("tags", "--tags", path, "--out", out)
        cpu_seconds = children_cpu() - before
        reading = python_cost("-c", f"import pandas; pandas.read_csv({str(path)!r})")
        row = {
            "fish": pd.read_csv(out / "tag_ledger.csv")["fish"].sum(),
            **whole._asdict(),
            "cpu_seconds": cpu_seconds,
            "report_mb": (out / "report.html").stat().st_size / 1e6,
            **peer_cost(path, Path(scratch, "peer")),
            "read_csv_seconds": reading.seconds,
            "read_csv_mb": reading.peak_mb,
        }
    show("sbtgeo tags on the IOTC tags, beside pandas only reading the file", [row])


def tenfold() -> None:
    cost(copies=10)


if __name__ == "__main__":
    parts = {
        part.__name__: part for part in (cost, tenfold, held_out, walks, finer, mixing, recovery)
    }
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
