"""Draws of the first value, made small enough to mail. The page adds them up for its intervals.

Most draws are zero, so one bit says whether each is positive. A positive draw is rounded to a
power of ``STEP``, which changes it by less than 4.9%. No draw is negative, so the same limit holds
for any sum of them, and for any percentile of the sums.
"""

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from sbtgeo.errors import InputError
from sbtgeo.viz.web.table import CodedTable

STEP = 1.1
MOST_BYTES = 1_100_000  # of table and draws, deflated; the whole page is then under 2 MB
FEWEST_REPLICATES = 200  # that are kept, however large the page then becomes
_ZERO = 0x8080  # an offset of 0; near it, the upper byte does not change


@dataclass(frozen=True)
class CodedDraws:
    """The draws as the page holds them. ``scripts/types.js`` describes each part."""

    about: dict[str, Any]
    columns: dict[str, NDArray]


def code_draws(given: ArrayLike | None, table: CodedTable) -> CodedDraws | None:
    """Compress the draws for the rows of the page's table. Return None if no row has any."""
    if given is None:
        return None
    draws = _checked(given, table)
    has_draws = np.isfinite(draws.sum(axis=0))
    if not len(draws) or not has_draws.any():
        return None

    count = min(len(draws), FEWEST_REPLICATES)
    columns = _coded(_summed(draws, has_draws, table, count))
    if count < len(draws):
        room = MOST_BYTES - _deflated_size(table.columns)
        count = int(np.clip(count * room / _deflated_size(columns), count, len(draws)))
        columns = _coded(_summed(draws, has_draws, table, count))
    columns["lacking"] = (np.bincount(table.row_of, weights=~has_draws) > 0).astype(np.uint8)
    return CodedDraws({"kept": count, "given": len(draws), "step": STEP, "zero": _ZERO}, columns)


def _checked(given: ArrayLike, table: CodedTable) -> NDArray:
    first = table.variables[0]
    if first["kind"] != "total":
        raise InputError(
            f"draws are added up, and the first value, {first['name']!r}, cannot be. "
            "Put a total such as catch_t first, or leave draws out."
        )
    draws = np.asarray(given)
    rows = len(table.row_of)
    if draws.ndim != 2 or draws.shape[1] != rows:
        raise InputError(
            f"draws has the shape {draws.shape}. It needs a row for each replicate, and a column "
            f"for each of the table's {rows:,} rows. Select from both in the same way."
        )
    if draws.dtype.kind not in "iuf":
        raise InputError("draws must hold numbers. Use NaN for a row that has no draws.")
    negative = np.flatnonzero(draws.min(axis=0, initial=0) < 0)
    if negative.size:
        raise InputError(
            f"draws[:, {negative[0]}] has a negative value. Give draws of an amount, such as a "
            "catch, and not of a difference."
        )
    return draws


def _deflated_size(columns: dict[str, NDArray]) -> int:
    return sum(len(zlib.compress(column.tobytes())) for column in columns.values())


def _summed(draws: NDArray, has_draws: NDArray, table: CodedTable, count: int) -> NDArray:
    """Sample ``count`` replicates, and add up their rows to match those of the page's table.

    Alternatives are never added together, so each can keep its own sample of the replicates.
    """
    kept = np.zeros((len(has_draws), count))
    alternative = _alternatives(table)[table.row_of]
    for number in np.unique(alternative[has_draws]):
        own = has_draws & (alternative == number)
        of_rows = draws.T[own]
        kept[own] = of_rows[:, _systematic_sample(of_rows.sum(axis=0), count)]
    ones = np.ones(len(kept))
    return sparse.csr_array((ones, (table.row_of, np.arange(len(kept))))) @ kept


def _alternatives(table: CodedTable) -> NDArray[np.intp]:
    """Number each row's combination of the columns that are chosen one value at a time."""
    choices = [table.columns[each["name"]] for each in table.dimensions if each["role"] == "choice"]
    if not choices:
        return np.zeros(table.row_of.max() + 1, dtype=np.intp)
    return pd.Series(choices[0]).groupby(choices).ngroup().to_numpy()


def _systematic_sample(totals: NDArray, count: int) -> NDArray[np.intp]:
    """Pick replicates at even steps through their ranks, so that the total keeps its interval.

    >>> _systematic_sample(np.array([60, 10, 50, 20, 40, 30]), 2).tolist()
    [2, 3]
    """
    ranks = (np.arange(count) + 0.5) * len(totals) / count
    return np.sort(np.argsort(totals)[ranks.astype(int)])


def _coded(draws: NDArray) -> dict[str, NDArray]:
    """Encode the positive draws as powers of ``STEP``, each an offset from its row's mean.

    Small offsets compress well.
    """
    is_positive = draws > 0
    rows, _ = np.nonzero(is_positive)
    powers = np.round(np.log(draws[is_positive]) / np.log(STEP))
    sums = np.bincount(rows, weights=powers, minlength=len(draws))
    means = np.round(sums / np.maximum(is_positive.sum(axis=1), 1))
    upper, lower = np.divmod(powers - means[rows] + _ZERO, 256)
    return {
        "positive": np.packbits(is_positive, bitorder="little"),
        "means": means,
        "upper": upper.astype(np.uint8),
        "lower": lower.astype(np.uint8),
    }
