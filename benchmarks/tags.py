"""Tag analysis: error rates and power of the mixing tests, recovery of known truth, and cost.

Give any of ``mixing``, ``recovery``, ``published`` and ``cost`` to run only those parts.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from measure import command_cost, python_cost, real_data, show

from sbtgeo import tags
from sbtgeo.simulate.tags import TagProgramme, simulate_tags
from sbtgeo.tags.published import recompute
from sbtgeo.tags.read.published import published_tags

EVENTS, FISH = 24, 50
MIXED = TagProgramme(
    cohorts=[2000],
    release_ages=[3],
    last_year=2003,
    fish_per_event=FISH,
    homing_days=0,
    longline_reporting={8: 0.2, 7: 0.7, 4: 0.7, 5: 0.5, 9: 0.3},
)
SCENARIOS = [
    ("full mixing", MIXED, 1000),
    ("full mixing, schools correlated 0.2", replace(MIXED, schooling=0.2), 1000),
    ("15% stay on the home ground", replace(MIXED, fidelity=0.15), 200),
    ("30% stay on the home ground", replace(MIXED, fidelity=0.3), 200),
]


def experiments(programme: TagProgramme, count: int, seed: int) -> tuple[pd.DataFrame, ...]:
    """Returns, catch and reporting of ``count`` programmes, simulated as one and dealt out."""
    simulated = simulate_tags(replace(programme, events=EVENTS * count), seed)
    returned = simulated.tags.dropna(subset="recapture_date")
    returns = tags.with_regions(tags.read_tags(returned)).recaptures.drop(columns="geometry")
    returns["experiment"] = (returns["tag_id"].astype(int) - 1) // (EVENTS * FISH)
    return returns, simulated.catch.query("year == 2003 and age == 3"), simulated.reporting


def one_scenario(seed: int) -> list[dict]:
    scenario, programme, count = SCENARIOS[seed]
    returns, catch, reporting = experiments(programme, count, seed)
    rows, truth = [], programme.fidelity
    for resample in ("fish", "event"):
        rules = tags.MixingRules(resample=resample, simulations=399, seed=seed)
        with joblib.parallel_config(n_jobs=1):
            against = tags.mixing_against_catch(returns, catch, reporting, ["experiment"], rules)
            between = tags.mixing_between_groups(returns, ["experiment"], rules)
        for found in (against, between):
            # The two sites differ by the fidelity. Against the catch, only zero is known.
            covered = 100 * (found["lower"].le(truth) & found["upper"].ge(truth)).mean()
            rows.append(
                {
                    "scenario": scenario,
                    "test": found["test"][0],
                    "resample": resample,
                    "runs": len(found),
                    "returns": round(found["returns"].mean()),
                    "rejected_%": 100 * (found["p_value"] <= 0.05).mean(),
                    "covered_%": covered if truth == 0 or found is between else np.nan,
                }
            )
    return rows


def mixing() -> None:
    parts = joblib.Parallel(-1)(map(joblib.delayed(one_scenario), range(len(SCENARIOS))))
    title = f"Mixing tests at the 5% level: {EVENTS} release events of {FISH} fish"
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
    f, shedding = (pd.concat(parts) for parts in zip(*runs, strict=True))
    f["covered_%"] = 100.0 * f["true_f"].between(f["lower"], f["upper"])
    by_age = f.query("schooling == 0").groupby("age", as_index=False)[["true_f", "f"]].mean()
    show("Mean F of 100 programmes of 4,000 fish, with shedding fitted", by_age)
    coverage = f.groupby(["schooling", "resample"], as_index=False)["covered_%"].mean()
    show("Coverage of the 90% interval of F", coverage)
    columns = ["true_xi", "xi", "true_omega", "omega", "omega_se"]
    means = shedding.groupby("group")[columns].mean()
    means["omega_sd"] = shedding.groupby("group")["omega"].std()
    show("Mean shedding estimates of 200 programmes", means.reset_index())


def published() -> None:
    printed = published_tags()
    tables = recompute(printed).tables
    both = printed.published_f.merge(
        tables["fishing_mortality"], on=["cohort", "release_age", "age"]
    )
    errors = (both["f_x"] - both["f_y"]).abs()
    ends = pd.concat([both[f"{end}_x"] - both[f"{end}_y"] for end in ("lower", "upper")]).abs()
    petersen = tables["petersen"].query("consistent == 1")
    rejected = tables["mixing"].eval("verdict == 'not mixed'")
    rejected = rejected.groupby(tables["mixing"]["published_mixing"]).sum()
    figures = {
        f"Table 8: F within 0.01, of {len(errors)}": (errors <= 0.01).sum(),
        "Table 8: largest error of F": errors.max(),
        "Table 8: median error of the interval's ends": ends.median(),
        f"Majkowski (c): largest error of N in %, of {len(petersen)}": 100
        * (petersen["abundance"] / petersen["published_abundance"] - 1).abs().max(),
        "Majkowski: 'poor' cohorts rejected, of 7": rejected["poor"],
        "Majkowski: 'good' cohorts rejected, of 2": rejected["good"],
    }
    show("Against the papers", [{"figure": k, "value": v} for k, v in figures.items()])


def cost() -> None:
    real = real_data() / "tags" / "iotc_tuna_tags.csv.gz"
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        tenfold = Path(scratch, "tenfold.csv.gz")
        pd.concat([pd.read_csv(real, dtype="str")] * 10).to_csv(
            tenfold, index=False, compression={"method": "gzip", "compresslevel": 1}
        )
        for name, path in (("IOTC tags", real), ("ten times", tenfold)):
            out = Path(scratch, name)
            whole = command_cost("tags", "--tags", path, "--out", out)
            peer = python_cost("-c", f"import pandas; pandas.read_csv({str(path)!r})")
            rows.append(
                {
                    "data": name,
                    "fish": pd.read_csv(out / "tag_ledger.csv")["fish"].sum(),
                    **whole._asdict(),
                    "report_mb": (out / "report.html").stat().st_size / 1e6,
                    "read_csv_seconds": peer.seconds,
                    "read_csv_mb": peer.peak_mb,
                }
            )
    show("sbtgeo tags, beside pandas only reading the file", rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (published, cost, mixing, recovery)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
