"""The index of 30 random formulas, beside one that is made from mgcv's predictions.

    python benchmarks/index_formulas.py [COUNT [SEED]]    # three minutes; it needs R with mgcv

R gets the sets and the formulas, and nothing else. ``index_formulas.R`` builds its own table of
years, squares and months from what it knows of each column, so the comparison tests the roles and
the weights as well as the fit. The columns have names that say nothing of their roles.

mgcv predicts at the mode of each random intercept, so the comparison has ``bias_correction=False``.
The last figure of each formula is how far the default, which corrects that bias, lies from mgcv.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import show

import sbtgeo as sg
from sbtgeo.errors import collected_notes

SETS = 2500
TOLERANCE = 0.01  # in the worst year

# One choice is drawn from each group. A choice is our term, and mgcv's if that differs.
TERMS = [
    ["factor(year)", "factor(year)", "s(year, k=5)", "poly(year, 2)", "ns(t, 4)"],
    ["", "factor(month)", "ns(month, 3)", "s(month, k=5)", "q", "s(month, bs='cc', k=6)"],
    ["z", "s(lon) + lat", "te(lon, lat, k=c(6, 4))", "ns(lon, 3) + ns(lat, 2)", "s(d, k=6)"],
    [
        "",
        ("(1 | year:z)", "s(fy, z, bs='re')"),
        ("(1 | yz)", "s(yz, bs='re')"),
        ("(1 | year:q)", "s(fy, q, bs='re')"),
        "ti(lon, year, k=c(5, 4))",
        "I(year - 2003):z",
    ],
    ["", ("(1 | v)", "s(v, bs='re')"), "g", ("g + (1 | v)", "g + s(v, bs='re')")],
    ["", "x", "s(x, k=5)", "x + I(x^2)", "s(log(hooks), k=4)"],
]


def logbook(rng: np.random.Generator) -> pd.DataFrame:
    """Simulate open sea in three zones, whose trends differ. Two rows have the wrong zone."""
    year = rng.integers(0, 6, SETS)
    month = rng.integers(1, 13, SETS)
    lon = rng.integers(80, 98, SETS) + 0.5
    lat = rng.integers(-44, -38, SETS) + 0.5
    zone = (lon - 80).astype(int) // 6
    vessel = rng.integers(0, 20, SETS) + 2 * year
    sst = rng.normal(12 + 0.2 * year, 1.5)
    hooks = rng.integers(2000, 3500, SETS)
    rate = (
        np.array([-0.3, 0.0, 0.15])[zone] * year
        + np.array([1.0, 0.3, -0.5])[zone]
        + rng.normal(0, 0.15, (6, 4))[year, (month - 1) // 3]
        + 0.4 * np.sin(month * np.pi / 6)
        - ((lat + 41) / 4) ** 2
        + rng.normal(0, 0.25, 30)[vessel]
        + 0.3 * (vessel % 3 == 0)
        - 0.03 * (sst - 13) ** 2
    )
    is_caught = rng.random(SETS) < 1 / (1 + np.exp(-0.8 - rate))
    zone[:2] = (zone[:2] + 1) % 3
    sets = pd.DataFrame({"year": 2001 + year, "month": month, "lon": lon, "lat": lat})
    return sets.assign(
        t=sets["year"] + (month - 0.5) / 12,
        q=np.array(["a", "b", "c", "d"])[month % 12 // 3],
        z=np.array(["W", "M", "E"])[zone],
        yz=lambda rows: rows["year"].astype(str) + rows["z"],
        d=3000 + 500 * np.sin(lon / 4) + 80 * (lat + 41),
        v=[f"v{number}" for number in vessel],
        g=np.where(vessel % 3 == 0, "deep", "shallow"),
        x=sst,
        hooks=hooks,
        catch_kg=is_caught * rng.gamma(2, 0.05 * hooks * np.exp(rate) / 2),
    )


def formulas(rng: np.random.Generator) -> dict[str, str]:
    choices = [group[rng.integers(len(group))] for group in TERMS]
    pairs = [(each, each) if isinstance(each, str) else each for each in choices if each]
    return {
        "ours": " + ".join(pair[0] for pair in pairs),
        "theirs": " + ".join(pair[-1] for pair in pairs),
        "family": rng.choice(["gamma", "gamma", "lognormal"]),
    }


def our_index(
    sets: pd.DataFrame, terms: str, family: str, bias_correction: bool
) -> pd.Series | str:
    try:
        with collected_notes():
            model = sg.DeltaGLM(terms, terms, "log(hooks)", family, bias_correction=bias_correction)
            model.fit(sets)
            return sg.abundance_index(model, sets, replicates=0, turnover=False)["index"]
    except (sg.InputError, sg.ModelError) as error:
        return str(error)


def worst_percent(index: pd.Series | str, right: np.ndarray) -> float:
    return np.nan if isinstance(index, str) else 100 * np.max(np.abs(index.to_numpy() / right - 1))


def compare(count: int, seed: int, scratch: Path) -> None:
    rng = np.random.default_rng(seed)
    sets = logbook(rng)
    drawn = pd.DataFrame([formulas(rng) for _ in range(count)])
    sets.to_csv(scratch / "sets.csv", index=False)
    drawn.to_csv(scratch / "formulas.csv", index=False)
    subprocess.run(["Rscript", Path(__file__).with_suffix(".R"), scratch], check=True)
    theirs = pd.read_csv(scratch / "indices.csv").to_numpy()

    rows = []
    for formula, right in zip(drawn.itertuples(), theirs, strict=True):
        index = our_index(sets, formula.ours, formula.family, bias_correction=False)
        default = index
        if "|" in formula.ours:
            default = our_index(sets, formula.ours, formula.family, bias_correction=True)
        failure = index if isinstance(index, str) else "mgcv failed" * bool(np.isnan(right).any())
        percents = [worst_percent(index, right), worst_percent(default, right)]
        rows.append((formula.ours, formula.family, failure, *percents))
    differences = ["worst_year_percent", "with_bias_correction"]
    table = pd.DataFrame(rows, columns=["formula", "family", "failure", *differences])
    show("Difference from mgcv's index", table.round(3))
    misses = table[~(table[differences] < 100 * TOLERANCE).all(axis=1)]
    show(f"{len(misses)} of {count} failed, or differ by {TOLERANCE:.0%} or more", misses.round(3))
    print(table[differences].agg(["median", "max"]).round(3).to_string())


if __name__ == "__main__":
    count, seed = [*map(int, sys.argv[1:]), *[30, 0][len(sys.argv) - 1 :]]
    with tempfile.TemporaryDirectory() as folder:
        compare(count, seed, Path(folder))
