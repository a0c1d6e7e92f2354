"""Is a quoted time to mix right, and is none quoted for fish that never mix?

Each run simulates a tag programme by walks in continuous space, and analyses it as the command
would, with and without effort. The truth comes from following many more fish that nobody catches,
beside untagged ones. None of that shares code with the estimator.

Give the number of runs, and then any of the kinds of movement to run only those.
"""

import sys
import warnings
from dataclasses import replace

import joblib
import numpy as np
import pandas as pd
from measure import show

from sbtgeo import DataWarning, tags
from sbtgeo.simulate.walks import Swimmers, Walks, is_habitable, simulate_walks

KINDS = {
    "diffusion": {},
    "homing": {"homing_days": 150},
    "summer homing": {"homing_days": 30, "homing_months": (1, 2, 3)},
    "residents": {"residents": 0.4},
    "migration": {"homing_days": 90, "homing_months": (12, 1, 2), "home": (100, -33)},
    "kept headings": {"heading_days": 40},  # which the model does not contain
}
RUNS = 20
FIRST_SEED = 1000
FOLLOWED = 10_000  # fish, for the truth
STEP = 5  # days
CELL = 5  # degrees
SETTINGS = tags.TagSettings(bootstrap=300, rules=tags.MixingRules(simulations=199))
PERIOD = 90  # the mixing period whose bias of F is judged


def programme(kind: str, random: np.random.Generator) -> Walks:
    """Two grounds, any D from 3,000 to 7,000, and fishing in seven cells of ten."""
    west = random.uniform((68, -33), (80, -27))
    east = random.uniform((90, -43), (102, -37.5))
    return Walks(
        diffusion=random.uniform(3000, 7000),
        sites=[tuple(west), tuple(east)],
        fish_per_event=120,
        days=1095,
        fished_share=0.7,
        **KINDS[kind],
    )


def truth(
    walks: Walks, releases: pd.DataFrame, effort: pd.DataFrame, random: np.random.Generator
) -> tuple[float, float]:
    """The days to mix, which are infinite if that takes over three years, and the bias of F."""
    chosen = releases.sample(FOLLOWED, replace=True, random_state=random)
    start = chosen[["lon", "lat"]].to_numpy()
    released = chosen["date"].dt.day_of_year.to_numpy() - 1
    sites = np.array(walks.sites)
    grounds = sites[np.abs(start[:, :1] - sites[:, 0]).argmin(axis=1)]
    tagged = Swimmers.at(start, grounds, walks, random)

    # Untagged fish are evenly spread, unless all migrate. Then each keeps a tagged fish's calendar.
    west, south, east, north = walks.range
    sines = random.uniform(*np.sin(np.radians([south, north])), 10 * FOLLOWED)
    even = np.c_[random.uniform(west, east, len(sines)), np.degrees(np.arcsin(sines))]
    even = even[is_habitable(even, walks)]
    stock = Swimmers.at(even[:FOLLOWED], even[:FOLLOWED], walks, random)

    def moved(fish: Swimmers, day: float) -> Swimmers:
        noise = random.standard_normal(fish.place.shape)
        return fish.moved(noise, np.full(FOLLOWED, STEP), released + day + STEP / 2, walks, random)

    def shares(place: np.ndarray, weights: pd.Series | None = None) -> np.ndarray:
        column, row = ((place - (west, south)) // CELL).astype(int).T
        counts = np.bincount(column * 100 + row, weights, minlength=2000)
        return counts / counts.sum()

    untagged = shares(even)
    fishing = shares(effort[["lon", "lat"]].to_numpy(), effort["effort"])
    mortality = fishing / untagged.clip(min=1e-9)
    if walks.home:
        for day in range(-730, 0, STEP):
            stock = moved(stock, day)
    days = np.arange(STEP, walks.days + 1, STEP)
    apart = []
    exposure = []
    for day in days:
        tagged = moved(tagged, day - STEP)
        if walks.home:
            stock = moved(stock, day - STEP)
            untagged = shares(stock.place)
        own = shares(tagged.place)
        apart.append(np.abs(own - untagged).sum() / 2)
        exposure.append((own @ mortality) / (untagged @ mortality))
    last_unmixed = days[np.array(apart) > SETTINGS.rules.tolerance].max()
    bias = np.mean(np.array(exposure)[(days > PERIOD) & (days <= PERIOD + 365)]) - 1
    never = (walks.residents or walks.homing_days) and last_unmixed > walks.days - 365
    return np.inf if never or last_unmixed == days[-1] else last_unmixed + STEP / 2, bias


def one_run(kind: str, seed: int) -> list[dict]:
    """The headline's answer, which is for the region with the most releases."""
    seed += 10_000 * list(KINDS).index(kind)
    random = np.random.default_rng([seed, 1])
    walks = programme(kind, random)
    made = simulate_walks(walks, seed)
    records = tags.with_regions(tags.read_tags(made.tags))
    region = records.releases.groupby("region").size().idxmax()
    releases = records.releases[records.releases["region"] == region]
    true_days, true_bias = truth(walks, releases, made.effort, random)
    rows = []
    for effort in (made.effort, None):
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            results = tags.analyse_tags(records, settings=replace(SETTINGS, effort=effort))
        fit = results.movement["SBT"]
        time = fit.mixing_time.set_index("region").loc[region]
        bias = fit.f_bias.set_index(["region", "mixing_days"]).loc[region, PERIOD]
        run = {"kind": kind, "effort": effort is not None, "seed": seed}
        truths = {"true_days": true_days, "true_bias": true_bias}
        terms = {"terms": ", ".join(fit.scores["model"][1:-2])}
        rows.append(run | truths | terms | dict(time) | dict(bias.add_prefix("f_")))
    return rows


def summary(runs: pd.DataFrame) -> pd.DataFrame:
    """Counts of runs, but for the bias's mean absolute error."""
    true = runs["true_days"]
    quoted = runs["status"] == "mixes within the time observed"

    def is_near(column: str) -> pd.Series:
        return (runs[column] / true).between(1 / 1.5, 1.5)

    counts = pd.DataFrame(
        {
            "runs": 1,
            "never_mix": np.isinf(true),
            "said_never": runs["status"] == "never mixes",
            "quoted": quoted,
            "quoted_for_never": quoted & np.isinf(true),
            "within_1.5": quoted & is_near("days"),
            "both_ends_within": quoted & is_near("shortest_days") & is_near("longest_days"),
            "covered": quoted
            & true.between(runs["lower"], runs["upper"].fillna(runs["true_days"])),
            "bias_intervals": runs["f_lower"].notna(),
            "bias_covered": runs["true_bias"].between(runs["f_lower"], runs["f_upper"]),
        }
    )
    cases = [runs["kind"], runs["effort"]]
    table = counts.groupby(cases, sort=False).sum()
    table["bias_error"] = (runs["f_bias"] - runs["true_bias"]).abs().groupby(cases).mean().round(3)
    return table.reset_index()


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else RUNS
    seeds = range(FIRST_SEED, FIRST_SEED + count)
    tasks = [joblib.delayed(one_run)(kind, n) for kind in sys.argv[2:] or KINDS for n in seeds]
    every = pd.DataFrame([row for rows in joblib.Parallel(-1)(tasks) for row in rows])
    show("Times to mix and biases of F, against the truth", summary(every))
    is_wrong = ~(every["days"] / every["true_days"]).between(1 / 1.5, 1.5)
    is_quoted = every["status"] == "mixes within the time observed"
    odd = every[(is_quoted & is_wrong) | (~is_quoted & (every["kind"] == "diffusion"))]
    columns = ["kind", "effort", "seed", "true_days", "days", "terms", "status"]
    show("Wrong times, and plain diffusion without a time", odd[columns])
