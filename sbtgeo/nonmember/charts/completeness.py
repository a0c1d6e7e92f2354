"""The picture of the data: hooks by fleet and quarter, beside each fleet's part of the estimate."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.patches import Rectangle
from matplotlib.ticker import PercentFormatter

from sbtgeo.io.fisheries.flags import name_of
from sbtgeo.nonmember.checks.blocks import ALL, NONMEMBERS
from sbtgeo.nonmember.checks.findings import EFFORT, MEMBERS
from sbtgeo.nonmember.fitting.predict import SURROGATES
from sbtgeo.nonmember.inputs.prepare import SOUTH_OF
from sbtgeo.nonmember.oceans import COMMISSION_OF, in_words
from sbtgeo.viz import style
from sbtgeo.viz.style import Picture, panels, plain_ticks, styled

_OUTLINES: dict[str, dict[str, Any]] = {
    "incomplete": {"edgecolor": style.RED, "label": "Incomplete or suspect"},
    "suspect": {"edgecolor": style.RED, "label": "Incomplete or suspect"},
    "question": {"edgecolor": style.ORANGE, "linestyle": (0, (3, 1)), "label": "In question"},
}
_BLUES = LinearSegmentedColormap.from_list("blues", ["#e3eef7", style.SKY, style.BLUE, "#08284a"])
_AREA_COLOURS = [style.INK, style.GREEN, style.PINK, style.YELLOW]
_LARGEST_FLEETS = 3  # of the non-members in each ocean, which always get a row
_SMALL_OCEAN = 0.01  # of all hooks
_ROW_INCHES = 0.19


class _Row(NamedTuple):
    """Some fleets of one report in one ocean. A row with no flags is its ocean's heading."""

    label: str
    ocean: str
    report: str = ""
    flags: tuple[str, ...] = ()
    is_member: bool = False


@styled
def hooks_by_fleet(
    hooks: pd.DataFrame,
    findings: pd.DataFrame,
    years: Sequence[int],
    missing_sources: Mapping[str, Sequence[int]],
    catch: pd.DataFrame | None = None,
    with_members: bool = True,
    south_of: float = SOUTH_OF,
) -> Picture:
    """Colour each fleet's quarters by hooks, and outline the blocks that the caveats name.

    ``catch`` has the estimate by ``ocean, flag, area``. Without it there are no bars. Without
    ``with_members``, a member has a row only if it is outlined.
    """
    spoken = findings[findings["verdict"].isin(_OUTLINES)]
    rows = list(_rows(hooks, spoken, catch))
    if not with_members:
        named = list(spoken[["report", "ocean", "fleet"]].itertuples(index=False))
        rows = [
            row for row in rows if not row.is_member or any(_is_named(row, *each) for each in named)
        ]
    has_bars = catch is not None and catch["catch_t"].sum() > 0
    figure, axes = panels(
        1 + has_bars,
        columns=2,
        height=1.2 + _ROW_INCHES * len(rows),
        sharey=True,
        width_ratios=[4, 1] if has_bars else [1],
    )
    first_year = min(years)
    of_rows = {row: _hooks_of(row, hooks) for row in rows}
    _colour_quarters(axes[0], rows, of_rows, range(first_year, max(years) + 1))
    axes[0].set_title(f"Hooks south of {-south_of:g}°S, by quarter")
    for finding in spoken.itertuples():
        # The picture is in quarters, so an outline takes in those that its months touch.
        start = finding.year + (finding.first_month - 1) // 3 / 4
        end = finding.year + (finding.last_month + 2) // 3 / 4
        is_named = [_is_named(row, finding.report, finding.ocean, finding.fleet) for row in rows]
        _outline(axes[0], is_named, start, end, finding.verdict)
    for source, absent in missing_sources.items():
        _outline_missing_source(axes[0], rows, of_rows, source, absent)
    if catch is not None and has_bars:
        _bars_by_area(axes[1], rows, catch)
    if any(ax.get_legend_handles_labels()[0] for ax in axes):
        style.legend_above(figure)
    return figure


def _rows(hooks: pd.DataFrame, spoken: pd.DataFrame, catch: pd.DataFrame | None) -> Iterator[_Row]:
    """List the oceans and fleets, with those that carry most of the estimate first."""
    sizes = hooks.groupby("ocean")["hooks"].sum()
    oceans = sizes[(sizes >= _SMALL_OCEAN * sizes.sum()) | sizes.index.isin(spoken["ocean"])]
    if catch is not None:
        oceans = catch.groupby("ocean")["catch_t"].sum().reindex(oceans.index, fill_value=0)
    for ocean in oceans.sort_values(ascending=False).index:
        own = hooks[hooks["ocean"] == ocean]
        named = spoken[spoken["ocean"] == ocean]
        yield _Row(in_words([ocean]).removeprefix("the ").replace("eastern", "Eastern"), ocean)

        nonmembers = own[~own["is_member"]].groupby("flag")["hooks"].sum()
        if catch is not None:
            tonnes = catch[catch["ocean"] == ocean].groupby("flag")["catch_t"].sum()
            nonmembers = tonnes.reindex(nonmembers.index, fill_value=0)
        flags = nonmembers.sort_values(ascending=False).index.tolist()
        alone = [*flags[:_LARGEST_FLEETS], *named["fleet"]]
        yield from _fleet_rows(_Row("", ocean, EFFORT), flags, alone, "Other non-members")

        for report in (EFFORT, MEMBERS):
            members = own[own["is_member"] & (own["report"] == report)]
            if members.empty:
                continue
            told = "CCSBT" if report == MEMBERS else COMMISSION_OF[ocean]
            reported = named.loc[named["report"] == report, "fleet"]
            flags = sorted({*members["flag"], *reported} - {ALL, NONMEMBERS, *nonmembers.index})
            kind = _Row(f", to {told}", ocean, report, is_member=True)
            yield from _fleet_rows(kind, flags, [*SURROGATES, *reported], "Other members")


def _fleet_rows(kind: _Row, flags: list[str], alone: list[str], others: str) -> Iterator[_Row]:
    """Give a row to each flag that stands ``alone``, and one to all the rest."""
    rest = tuple(flag for flag in flags if flag not in alone)
    for flag in flags:
        if flag in alone or len(rest) == 1:
            yield kind._replace(label=name_of(flag) + kind.label, flags=(flag,))
    if len(rest) > 1:
        yield kind._replace(label=others + kind.label, flags=rest)


def _hooks_of(row: _Row, hooks: pd.DataFrame) -> pd.DataFrame:
    is_own = (hooks["ocean"] == row.ocean) & (hooks["report"] == row.report)
    return hooks[is_own & hooks["flag"].isin(row.flags) & (hooks["is_member"] == row.is_member)]


def _colour_quarters(
    ax: Axes, rows: list[_Row], hooks: Mapping[_Row, pd.DataFrame], years: range
) -> None:
    quarters = pd.MultiIndex.from_product([years, range(1, 5)])
    values = np.array(
        [hooks[row].groupby(["year", "quarter"])["hooks"].sum().reindex(quarters) for row in rows]
    )
    mesh = ax.pcolormesh(
        years.start + np.arange(len(quarters) + 1) / 4,
        np.arange(len(rows) + 1) - 0.5,
        values / 1e6,
        cmap=_BLUES,
        norm=LogNorm(0.01, 30),
        edgecolors="white",
        linewidth=0.3,
    )
    ax.vlines(years, -0.5, len(rows) - 0.5, color="white", linewidth=1.5)
    labelled = years[:: 1 + len(years) // 15]
    ax.set_xticks([year + 0.5 for year in labelled], labels=map(str, labelled), size="small")
    ax.set_yticks(range(len(rows)), labels=[row.label for row in rows], size="small")
    for row, label in zip(rows, ax.get_yticklabels(), strict=True):
        label.set(weight="normal" if row.flags else "bold")
        label.set(color=style.MUTED if row.is_member else style.INK)
    ax.set(ylim=(len(rows) - 0.4, -0.5))
    ax.set_xlim(years.start - 0.05, years.stop + 0.05)
    ax.tick_params(length=0)
    ax.grid(visible=False)
    ax.spines[:].set_visible(False)
    key = ax.figure.colorbar(mesh, ax=ax, location="bottom", shrink=0.5, aspect=35, pad=0.01)
    key.set_label("Million hooks in a quarter. White is none.", size="small")
    key.outline.set_visible(False)
    key.ax.tick_params(labelsize="small")
    plain_ticks(key.ax.xaxis)


def _is_named(row: _Row, report: str, ocean: str, fleet: str) -> bool:
    if (row.report, row.ocean) != (report, ocean):
        return False
    return fleet == ALL or fleet in row.flags or (fleet == NONMEMBERS and not row.is_member)


def _outline(ax: Axes, is_named: Sequence[bool], start: float, end: float, verdict: str) -> None:
    """Draw one box round the named rows, which always lie together."""
    positions = np.flatnonzero(is_named)
    if len(positions):
        corner = (start, positions[0] - 0.5)
        height = positions[-1] - positions[0] + 1
        box = Rectangle(corner, end - start, height, fill=False, lw=1.6, **_OUTLINES[verdict])
        ax.add_patch(box).set_zorder(3)


def _outline_missing_source(
    ax: Axes,
    rows: list[_Row],
    hooks: Mapping[_Row, pd.DataFrame],
    source: str,
    absent: Sequence[int],
) -> None:
    def has_source(row: _Row) -> bool:
        if row.report == EFFORT and COMMISSION_OF[row.ocean] == source:
            return True
        own = hooks[row]
        return bool(own.loc[own["source"] == source, "hooks"].sum() > own["hooks"].sum() / 2)

    for ocean in {row.ocean for row in rows}:
        is_named = [row.ocean == ocean and has_source(row) for row in rows]
        for year in absent:
            _outline(ax, is_named, year, year + 1, "incomplete")


def _bars_by_area(ax: Axes, rows: list[_Row], catch: pd.DataFrame) -> None:
    shares = catch.assign(share=catch["catch_t"] / catch["catch_t"].sum())
    by_area = shares.groupby("area")["share"].sum()
    largest = by_area[by_area >= 0.02].nlargest(len(_AREA_COLOURS)).index
    colours = {f"Area {area}": colour for area, colour in zip(largest, _AREA_COLOURS, strict=False)}
    colours["Other areas"] = style.GREY
    names = ("Area " + shares["area"].astype("str")).where(shares["area"].isin(largest))
    shares["name"] = names.fillna("Other areas")

    for position, row in enumerate(rows):
        if row.is_member or not row.flags:
            continue
        own = shares[(shares["ocean"] == row.ocean) & shares["flag"].isin(row.flags)]
        parts = own.groupby("name")["share"].sum().reindex(list(colours), fill_value=0)
        for name, width, end in zip(parts.index, parts, parts.cumsum(), strict=True):
            if (shares["name"] == name).any():
                ax.barh(position, width, 0.8, end - width, color=colours[name], label=name)
        label = f" {parts.sum():.0%}" if parts.sum() >= 0.005 else " <1%"
        ax.text(parts.sum(), position, label, va="center", size="small")
    ax.set_title("Share of estimate")
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.set_xlim(0, ax.dataLim.xmax * 1.35)
    ax.tick_params(labelsize="small")
    ax.tick_params(axis="y", length=0)
    ax.grid(visible=False)
