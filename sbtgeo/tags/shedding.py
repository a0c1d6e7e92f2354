"""Tag shedding, from how many double-tagged fish come back with one tag.

If each tag stays on for ``t`` years with probability ``Q(t)``, a returned fish has both with
probability ``Q / (2 - Q)``. That does not depend on mortality, so it can be fitted on its own.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import approx_fprime, minimize
from scipy.special import xlogy

from sbtgeo import limits
from sbtgeo.errors import InputError, ModelError, warn
from sbtgeo.tags.tidy import DAYS_A_YEAR, Returns, returns_of

MIN_RETURNS = 30
POOLED = "others"


class _Form(NamedTuple):
    retention: Callable[..., Any]
    bounds: dict[str, tuple[float, float]]
    starts: list[tuple[float, ...]]


FORMS = {
    "exponential": _Form(
        lambda t, xi, omega: xi * np.exp(-omega * t),
        {"xi": (0.01, 1), "omega": (0, 20)},
        [(0.9, 0.2)],
    ),
    # Kirkwood (1981): a share theta of tags can be shed, at gamma-distributed rates.
    "gamma": _Form(
        lambda t, theta, b, rate: 1 - theta * (1 - (b / (b + rate * t)) ** b),
        {"theta": (0, 1), "b": (0.01, 1000), "lambda": (1e-6, 100)},
        [(0.6, 3, 1), (0.9, 0.3, 3), (0.9, 50, 0.2)],
    ),
}


class Shedding:
    """The chance that a tag stays on, by tagger group.

    ``table`` has a row for each ``group``: its ``taggers`` joined by ``+``, either ``xi, omega`` or
    ``theta, b, lambda``, and optionally its ``returns``. A tagger who is in no group gets the mean
    of the groups' corrections, weighted by their returns.

    >>> Shedding(pd.DataFrame({"xi": [0.9], "omega": [0.2]})).retention([0, 2]).round(3)
    array([0.9  , 0.603])
    """

    def __init__(self, table: pd.DataFrame) -> None:
        forms = [name for name, form in FORMS.items() if set(form.bounds) <= set(table)]
        if not forms or table.empty:
            raise InputError("A table of shedding needs xi and omega, or theta, b and lambda.")
        self.form = forms[0]
        defaults = {"group": "all", "taggers": "", "returns": 1}
        self.table = table.assign(**{k: v for k, v in defaults.items() if k not in table})
        self.table = self.table.astype({"group": "str", "taggers": "str"})
        names = self.table["group"]
        self._group_of = dict(zip(names, names, strict=True)) | {
            tagger.strip(): group
            for group, taggers in zip(names, self.table["taggers"], strict=True)
            for tagger in taggers.split("+")
        }

    def __repr__(self) -> str:
        return f"<Shedding, {self.form}, for groups {', '.join(self.table['group'])}>"

    def groups(self, taggers: pd.Series) -> pd.Series:
        """The group of each tagger; missing for one who is in none."""
        return taggers.astype("str").map(self._group_of)

    def retention(self, years: ArrayLike, group: str | None = None) -> NDArray[np.float64]:
        """``Q``: the chance that one tag is still on, for a group or as the groups' mean."""
        each = self._retention(years)
        if group is None:
            return np.average(each, axis=0, weights=self.table["returns"])
        return each[self.table["group"].tolist().index(group)]

    def raising(self, returns: pd.DataFrame, years: ArrayLike) -> NDArray[np.float64]:
        """How many fish each return stands for: ``1 / (1 - (1 - Q)^tags)``."""
        tags = np.full(len(returns), 2)
        if "tags_inserted" in returns:
            tags = returns["tags_inserted"].fillna(2).clip(lower=1).to_numpy(dtype=int)
        each = 1 / (1 - (1 - np.maximum(self._retention(years), 1e-12)) ** tags)
        mean = np.average(each, axis=0, weights=self.table["returns"])
        if "tagger" not in returns or len(each) == 1:
            return mean
        own = pd.Index(self.table["group"]).get_indexer(self.groups(returns["tagger"]))
        if strangers := sorted(set(returns["tagger"][own < 0].astype("str"))):
            warn(f"No shedding rate for tagger {', '.join(strangers)}: the groups' mean is used.")
        return np.where(own < 0, mean, each[own, np.arange(len(own))])

    def _retention(self, years: ArrayLike) -> NDArray[np.float64]:
        form = FORMS[self.form]
        parameters = self.table[list(form.bounds)].to_numpy(dtype=float).T[..., np.newaxis]
        return form.retention(np.atleast_1d(np.asarray(years, dtype=float)), *parameters)


def fit_shedding(
    tags: Returns,
    form: str = "exponential",
    groups: Mapping[str, Sequence[str]] | None = None,
    min_returns: int = MIN_RETURNS,
) -> Shedding:
    """Fit ``xi exp(-omega t)``, or Kirkwood's ``gamma`` form, by tagger and maximum likelihood.

    Returns need ``days`` and ``tags_returned``; a table may count them in ``returns``. ``groups``
    names taggers to fit together. Taggers with under ``min_returns`` are pooled as ``others``, and
    if even they have too few between them, they get the fit to everyone. Standard errors come
    from the expected information, so they are rough for an estimate that lies on a bound.
    """
    limits.check_choice("form", form, FORMS)
    returns = double_tag_returns(tags)
    if returns["returns"].sum() < max(min_returns, 1):
        raise ModelError(
            f"Only {returns['returns'].sum():,.0f} returns of double-tagged fish say how many tags "
            f"they had; shedding needs {min_returns}. Give rates from elsewhere with --shedding."
        )
    everyone = returns_of(tags)
    if "tagger" not in returns:
        returns, everyone = returns.assign(tagger="all"), everyone.assign(tagger="all")
    taggers = {*everyone["tagger"], *getattr(tags, "releases", {}).get("tagger", ())}
    named = {str(tagger): name for name, members in (groups or {}).items() for tagger in members}
    group_of = pd.Series({t: named.get(t, t) for t in sorted(map(str, taggers))})
    sizes = returns.groupby(returns["tagger"].astype("str").map(group_of))["returns"].sum()
    group_of = group_of.where(group_of.map(sizes) >= min_returns, POOLED)

    rows = []
    for group, members in group_of.groupby(group_of):
        own = returns[returns["tagger"].astype("str").isin(members.index)]
        too_few = own["returns"].sum() < min_returns
        rows.append(
            {
                "group": group,
                "taggers": "+".join(members.index),
                **_fit(returns if too_few else own, FORMS[form], str(group)),
                "two_tags": own.loc[own["tags_returned"] == 2, "returns"].sum(),
                "returns": own["returns"].sum(),
                "fitted_to": "all taggers" if too_few else "own returns",
            }
        )
    return Shedding(pd.DataFrame(rows))


def double_tag_returns(tags: Returns) -> pd.DataFrame:
    """The returns that tell of shedding: released with two tags, and seen with one or two."""
    returns = returns_of(tags, "days", "tags_returned")
    if "tags_inserted" in returns:
        returns = returns[returns["tags_inserted"].fillna(0) == 2]
    return returns[returns["tags_returned"].isin([1, 2])]


def _fit(returns: pd.DataFrame, form: _Form, group: str) -> dict[str, float]:
    counts = returns.assign(two=returns["returns"] * (returns["tags_returned"] == 2))
    counts = counts.groupby("days")[["two", "returns"]].sum()
    years = counts.index.to_numpy(dtype=float) / DAYS_A_YEAR
    two, total = counts.to_numpy(dtype=float).T

    def both(parameters: NDArray[np.float64]) -> NDArray[np.float64]:
        kept = form.retention(years, *parameters)
        return np.clip(kept / (2 - kept), 1e-9, 1 - 1e-9)

    def loss(parameters: NDArray[np.float64]) -> float:
        chance = both(parameters)
        return -(xlogy(two, chance) + xlogy(total - two, 1 - chance)).sum() / total.sum()

    bounds, precision = list(form.bounds.values()), {"ftol": 1e-13, "maxiter": 500}
    fits = [
        minimize(loss, x, method="SLSQP", bounds=bounds, options=precision) for x in form.starts
    ]
    if not (converged := [fit for fit in fits if fit.success]):
        raise ModelError(f"Shedding of group {group} did not converge. Try the other form.")
    best = min(converged, key=lambda fit: fit.fun)

    inward = np.where(best.x > np.mean(bounds, axis=1), -1e-6, 1e-6)
    slopes = approx_fprime(best.x, both, inward).reshape(len(years), -1)
    chance = np.clip(both(best.x), 0.5 / total.sum(), 1 - 0.5 / total.sum())
    information = slopes.T @ (slopes * (total / (chance * (1 - chance)))[:, np.newaxis])
    errors = np.sqrt(np.diag(np.linalg.inv(information + 1e-9 * np.eye(len(best.x)))).clip(0))
    return {
        **dict(zip(form.bounds, best.x, strict=True)),
        **{f"{name}_se": error for name, error in zip(form.bounds, errors, strict=True)},
        "aic": 2 * (best.fun * total.sum() + len(best.x)),
    }
