"""The statistics behind both mixing tests: a p-value, and an effect size with its interval.

Both compare observed with expected returns within strata, and add the differences up over the
strata, as the Mantel-Haenszel test does, so that many thin strata make one useful test. The effect
is the index of dissimilarity: half the summed absolute differences, as a share of the most that
they could be. With one stratum, it is the share of tags that would have to change region.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import gammaln
from scipy.stats import random_table

Array = NDArray[Any]

_EXACT_UP_TO = 20_000  # outcomes
_BATCH = 1000  # draws held in memory at once; also the draws behind an interval
_PLAINLY_CHANCE = 200  # draws as extreme as the data; more would not change a verdict
_Z = 1.959964


class Finding(NamedTuple):
    returns: int
    events: float
    dissimilarity: float
    lower: float
    upper: float
    by_chance: float  # the mean dissimilarity of as many returns of fully mixed fish
    p_value: float
    method: str
    expected_elsewhere: float  # returns expected outside the commonest region


@dataclass
class _Comparison:
    """Returns against their expectation, in cells: regions, or groups by regions."""

    returns: pd.DataFrame  # with `returns` and perhaps `event`
    residuals: sparse.csr_array  # by row and cell: what one of the row's fish adds to O - E
    weights: Array  # by row: what one of its fish adds to the largest possible difference
    leverage: Array  # by row: the share of its expectation that its own event supplied
    expected: Array
    by_region: Array  # expected returns
    draw: Callable[[np.random.Generator, int], Array]  # observed counts under full mixing
    statistic: Callable[[Array], Array]  # of observed counts; large when they are unlikely


def against_shares(
    returns: pd.DataFrame, shares: Array, resample: str, simulations: int, seed: Any
) -> Finding:
    """The multinomial test. ``returns`` has codes that index ``shares[stratum, region]``."""
    stratum, region = returns["stratum"].to_numpy(), returns["region"].to_numpy()
    sizes = np.bincount(stratum, returns["returns"], len(shares)).astype(int)
    expected = sizes @ shares
    fished = expected > 0
    residuals = (np.eye(shares.shape[1])[region] - shares[stratum])[:, fished]
    expected, total = expected[fished], sizes.sum()
    logs = np.log(expected / total)

    def draw(random: np.random.Generator, count: int) -> Array:
        strata = np.flatnonzero(sizes)
        return np.asarray(
            sum(random.multinomial(sizes[s], shares[s, fished], count) for s in strata)
        )

    def surprise(counts: Array) -> Array:
        return gammaln(counts + 1).sum(axis=-1) - counts @ logs - gammaln(total + 1)

    weights, leverage = np.ones(len(returns)), np.zeros(len(returns))
    comparison = _Comparison(
        returns, sparse.csr_array(residuals), weights, leverage, expected, expected, draw, surprise
    )
    outcomes = math.comb(total + len(expected) - 1, total)
    if resample == "fish" and np.count_nonzero(sizes) == 1 and outcomes <= _EXACT_UP_TO:
        every = surprise(_compositions(total, len(expected)))
        seen = surprise(np.bincount(region, returns["returns"], len(fished))[fished])
        exact = min(np.exp(-every[every >= seen - 1e-9]).sum(), 1.0)
        return _judge(comparison, resample, 0, seed)._replace(p_value=exact, method="exact")
    return _judge(comparison, resample, simulations, seed)


def between_groups(returns: pd.DataFrame, resample: str, simulations: int, seed: Any) -> Finding:
    """Pearson's test of homogeneity, by permutation. Each stratum has two groups and regions."""
    group, groups = pd.factorize(returns["group"])
    region, regions = pd.factorize(returns["region"])
    counts, size = returns["returns"].to_numpy(), len(groups) * len(regions)
    expected, weights = np.zeros(size), np.zeros(len(returns))
    leverage, margins, entries = np.zeros(len(returns)), [], []
    event = pd.factorize(returns["event"])[0] if resample == "event" else None
    for rows in returns.groupby("stratum").indices.values():
        own_groups, g = np.unique(group[rows], return_inverse=True)
        own_regions, r = np.unique(region[rows], return_inverse=True)
        by_group, by_region = (np.bincount(i, counts[rows]).astype(int) for i in (g, r))
        total = by_group.sum()
        cells = np.add.outer(own_groups * len(regions), own_regions).ravel()
        expected[cells] += np.outer(by_group, by_region).ravel() / total
        weights[rows] = 1 - by_group[g] / total
        if event is not None:
            leverage[rows] = np.bincount(event[rows], counts[rows])[event[rows]] / (total + 1)
        of_group = np.eye(len(by_group))[g] - by_group / total
        of_region = np.eye(len(by_region))[r] - by_region / total
        products = np.einsum("ig,ir->igr", of_group, of_region).ravel()
        entries.append((products, rows.repeat(len(cells)), np.tile(cells, len(rows))))
        margins.append((cells, by_group, by_region))
    values, *where = map(np.concatenate, zip(*entries, strict=True))
    possible = expected > 0
    place = np.cumsum(possible) - 1
    residuals = sparse.csr_array((values, (where[0], place[where[1]])))
    by_region, expected = expected.reshape(len(groups), -1).sum(axis=0), expected[possible]

    def draw(random: np.random.Generator, count: int) -> Array:
        drawn = np.zeros((len(expected), count))
        for cells, of_groups, of_regions in margins:
            tables = random_table.rvs(of_groups, of_regions, size=count, random_state=random)
            drawn[place[cells]] += tables.reshape(count, -1).T
        return drawn.T

    pearson = partial(_pearson, expected)
    comparison = _Comparison(
        returns, residuals, weights, leverage, expected, by_region, draw, pearson
    )
    return _judge(comparison, resample, simulations, seed)


def _judge(comparison: _Comparison, resample: str, simulations: int, seed: Any) -> Finding:
    random = np.random.default_rng(seed)
    returns, expected = comparison.returns, comparison.expected
    counts = returns["returns"].to_numpy(dtype=float)
    difference, largest = counts @ comparison.residuals, counts @ comparison.weights
    observed = expected + difference

    # What each independent unit adds. Like fish are one unit, with the variance of their sum.
    if resample == "event":
        event, _ = pd.factorize(returns["event"])
        unshrunk = counts / np.sqrt(1 - comparison.leverage)  # as in HC2 standard errors
        adding = sparse.csr_array((unshrunk, (event, np.arange(len(counts)))))
    else:
        adding = sparse.diags_array(np.sqrt(counts)).tocsr()
    units, unit_weights = adding @ comparison.residuals, adding @ comparison.weights

    def flipped(random: np.random.Generator, count: int) -> Array:
        """Under full mixing, a school is as likely to err one way as the other."""
        return expected + random.choice([-1.0, 1.0], (count, units.shape[0])) @ units

    draw, statistic = comparison.draw, comparison.statistic
    if resample == "event":
        draw, statistic = flipped, partial(_pearson, expected)
    seen = statistic(observed)
    as_extreme = drawn = 0
    while drawn < simulations and as_extreme < _PLAINLY_CHANCE:
        count = min(_BATCH, simulations - drawn)
        as_extreme += int((statistic(draw(random, count)) >= seen - 1e-9 * (1 + abs(seen))).sum())
        drawn += count

    # The index cannot be negative, so noise inflates it and a percentile interval never holds 0.
    # Instead: the truth is at least the estimate less the size of the noise, and at most the
    # estimate plus the noise along the signs of the true differences, whatever they are. Noise is
    # the larger of a multiplier bootstrap, which fails on few returns, and that of mixed fish.
    multipliers = random.standard_normal((_BATCH, units.shape[0]))
    resampled = multipliers @ units - np.outer(multipliers @ unit_weights, difference / largest)
    mixed = comparison.draw(random, _BATCH) - expected
    index, scale = np.abs(difference).sum() / (2 * largest), 2 * largest
    below = max(np.quantile(np.abs(noise).sum(axis=1), 0.95) for noise in (resampled, mixed))
    above = _Z * max(_widest_spread(noise) for noise in (resampled, mixed))
    return Finding(
        returns=int(counts.sum()),
        events=returns["event"].nunique() if "event" in returns else math.nan,
        dissimilarity=index,
        lower=max(index - below / scale, 0.0),
        upper=min(index + above / scale, 1.0),
        by_chance=np.abs(mixed).sum(axis=1).mean() / scale,
        p_value=(1 + as_extreme) / (1 + drawn),
        method="Monte Carlo" if resample == "fish" else "sign flips of events",
        expected_elsewhere=comparison.by_region.sum() - comparison.by_region.max(),
    )


def _widest_spread(noise: Array) -> float:
    """The largest standard deviation of a signed sum of the cells, by ascent from some draws."""
    signs = np.sign(noise[:20].T)
    for _ in range(4):
        signs = np.sign(noise.T @ (noise @ signs))
    return (noise @ signs).std(axis=0).max()


def _pearson(expected: Array, observed: Array) -> Array:
    """Expectations under 5 count as 5, or stray fish in empty cells would drown the rest."""
    return ((observed - expected) ** 2 / np.maximum(expected, 5)).sum(axis=-1)


def _compositions(total: int, parts: int) -> Array:
    """Every way to share ``total`` among ``parts``.

    >>> _compositions(2, 2).tolist()
    [[0, 2], [1, 1], [2, 0]]
    """
    end = total + parts - 1
    bars = np.array([(-1, *chosen, end) for chosen in combinations(range(end), parts - 1)])
    return np.diff(bars) - 1
