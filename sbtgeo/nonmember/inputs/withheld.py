"""Effort that the publishers do not publish by flag."""

from collections.abc import Sequence

import pandas as pd

from sbtgeo.caveats import Caveat, Scope, Weight
from sbtgeo.errors import InputError
from sbtgeo.geo.areas import describe_cells
from sbtgeo.geo.columns import plain
from sbtgeo.io.fisheries.catch_effort import Reading
from sbtgeo.io.fisheries.flags import ALL_FLAGS
from sbtgeo.nonmember.inputs.prepare import checked_strata

WCPFC = "WCPFC"
LACKING = {"monthly": 0.15, "quarterly": 0.26, "yearly": 0.53}
"""The share of hooks south of 20°S in 2007–2020 that each WCPFC file by flag lacks, against its
file without flags. A test holds these to the files."""

_STEPS = {"yearly": ["year"], "quarterly": ["year", "quarter"], "monthly": ["year", "month"]}


def period_of(strata: pd.DataFrame) -> str:
    """Infer whether these monthly strata were spread from a yearly or a quarterly file."""
    strata = strata[strata["hooks"] > 0]  # or months without effort would look evenly shared
    for period, months in (("yearly", 12), ("quarterly", 3)):
        hooks = strata.groupby(["flag", "cell", *_STEPS[period]])["hooks"]
        is_even = (hooks.size() == months) & (hooks.max() - hooks.min() <= 1e-6 * hooks.max())
        if is_even.mean() > 0.5:
            return period
    return "monthly"


def about_withheld(effort: pd.DataFrame, measured: bool) -> list[Caveat]:
    """Make a caveat on the effort that WCPFC and ICCAT do not publish."""
    sentences = []
    weight = Weight.ASSUMED
    short = ""
    pacific = effort[effort["source"] == WCPFC]
    if len(pacific):
        period = period_of(pacific)
        sentences.append(
            f"WCPFC withholds strata with under three vessels: south of 20°S in 2007–2020 its "
            f"{period} file by flag lacks {LACKING[period]:.0%} of the hooks."
        )
        if period == "yearly":
            sentences.append("South of 30°S it lacks 95% of non-members'; use the monthly file.")
            weight = Weight.DOUBTFUL
            short = "WCPFC's yearly file lacks half of the hooks"
        if not measured:
            sentences.append("--all-flags shows what those hooks could add.")
    if (effort["source"] == "ICCAT").any():
        sentences.append(
            "ICCAT's effort is a sample of each fleet's, and is not raised to its total."
        )
    if not sentences:
        return []
    text = " ".join([*sentences, "So the totals rest on too few hooks."])
    scope = Scope.of(sources={WCPFC, "ICCAT"} & set(effort["source"].unique()))
    return [Caveat(text, "withheld_effort", weight, short, scope)]


def hidden_effort(
    all_flags: pd.DataFrame | Reading,
    effort: pd.DataFrame,
    members: pd.DataFrame,
    years: Sequence[int],
    south_of: float,
) -> pd.DataFrame:
    """Find the ``hidden_hooks`` that WCPFC's file by flag lacks, by month and cell.

    ``hooks`` is what is left of them after the members' own, which CCSBT's data show. The files are
    compared at the longer of their steps, and the difference shared as all flags' hooks are.
    """
    total = plain(all_flags.strata if isinstance(all_flags, Reading) else all_flags)
    total = pd.DataFrame(checked_strata(total.assign(**_flag_of(total)), "file without flags"))
    if (total["flag"] != ALL_FLAGS).any():
        raise InputError("--all-flags takes WCPFC's file without flags, but this one has flags.")
    shown = effort[effort["source"] == WCPFC]
    if shown.empty:
        raise InputError("--all-flags is compared with WCPFC's file by flag. Give that as effort.")
    in_both = total["year"].isin(set(years) & set(shown["year"]))
    total = total[in_both & (describe_cells(total["cell"])["lat"] <= south_of)]
    if not total["hooks"].sum():
        raise InputError("The file without flags has no hooks in the years and latitudes in use.")

    coarser = min(period_of(shown), period_of(total), key=list(_STEPS).index)
    keys = ["cell", *_STEPS[coarser]]
    by_flag = shown.groupby(["flag", *keys])["hooks"].sum()
    told = members.groupby(["flag", *keys])["hooks"].sum()
    of_members = told.sub(by_flag, fill_value=0).clip(lower=0).groupby(keys).sum()
    whole = total.groupby(keys)["hooks"].sum()
    hidden = (whole - by_flag.groupby(keys).sum().reindex(whole.index, fill_value=0)).clip(lower=0)
    unexplained = (hidden - of_members.reindex(whole.index, fill_value=0)).clip(lower=0)
    shares = pd.DataFrame({"hidden": hidden / whole, "unexplained": unexplained / whole})
    rows = total.join(shares, on=keys)
    rows = rows.assign(
        hidden_hooks=rows["hooks"] * rows["hidden"], hooks=rows["hooks"] * rows["unexplained"]
    )
    columns = ["source", "flag", "year", "month", "cell", "hidden_hooks", "hooks"]
    return rows.loc[rows["hidden_hooks"] >= 1, columns].reset_index(drop=True)


def _flag_of(table: pd.DataFrame) -> dict[str, str]:
    return {} if "flag" in table else {"flag": ALL_FLAGS}
