"""Ranges in words."""

from collections.abc import Iterable

import pandas as pd


def span(values: Iterable[float], spec: str = "z,.0f") -> str:
    """The least and the greatest value, or just one if they read the same; a dash for none.

    >>> span([1640.2, 334]), span([-10, 5]), span([0.341, 0.339], ".0%"), span([float("nan")])
    ('334–1,640', '-10 to 5', '34%', '–')
    """
    known = pd.Series(list(values), dtype=float).dropna()
    if known.empty:
        return "–"
    low, high = (format(end, spec) for end in (known.min(), known.max()))
    return low if low == high else f"{low}{' to ' if low.startswith('-') else '–'}{high}"
