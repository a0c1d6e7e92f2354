"""The picture of an abundance index."""

from textwrap import fill

import pandas as pd

from sbtgeo.geo.frames import marked_title
from sbtgeo.index.standard import shown
from sbtgeo.phrases import listed
from sbtgeo.viz import style
from sbtgeo.viz.caveat_line import add_caveat_line
from sbtgeo.viz.style import Picture, legend_above, panels, styled, whole_ticks

_LETTERS = 95  # in a title across the page


@styled
def index_chart(index: pd.DataFrame) -> Picture:
    """The columns before ``year`` name the panels."""
    groups = list(index.columns[: index.columns.get_loc("year")])
    tables = list(index.groupby(groups)) if groups else [((), index)]
    height = 2.3 if groups else 3.4
    figure, axes = panels(len(tables), columns=3, height=height, sharex=True)
    for ax, (values, rows) in zip(axes, tables, strict=True):
        year = rows["year"]
        ax.plot(year, rows["nominal"], "o--", color=style.GREY, lw=1, ms=3, label="Nominal rate")
        if rows["lower"].notna().any():
            look = {"color": style.SKY, "lw": 2 if groups else 3, "label": "90% interval"}
            ax.vlines(year, rows["lower"], rows["upper"], **look)
        ax.plot(year, rows["index"], "o-", color=style.BLUE, ms=3.5, label="Standardised index")
        unknown = year[rows["index"].isna()]
        if len(unknown):
            look = {"color": style.RED, "clip_on": False, "label": "Cannot be estimated"}
            ax.plot(unknown, [0] * len(unknown), "x", **look)
        names = [f"{name} {value}" for name, value in zip(groups, values, strict=True)]
        ax.set_title(", ".join(names))
        ax.set_ylim(bottom=0)
        whole_ticks(ax.xaxis, 4 if groups else 10)
    if not groups:
        held = [f"{name} = {shown(value)}" for name, value in index.attrs.get("held", {}).items()]
        axes[0].set_title(
            fill(f"Abundance index, with {listed(held)}" if held else "Abundance index", _LETTERS)
        )
    figure.supylabel(marked_title(index, "Catch rate (mean 1)"))
    legend_above(figure)
    add_caveat_line(figure, index.attrs.get("caveats", []))
    return figure
