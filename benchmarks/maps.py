"""The interactive map's size, speed and intervals, and ``sbtgeo map`` beside an earlier release.

python benchmarks/maps.py page
python benchmarks/maps.py intervals [REPLICATES]
python benchmarks/maps.py png CHECKOUT_OF_THE_RELEASE
"""

import os
import shutil
import statistics
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from commands import EFFORT, MEMBERS
from measure import command_cost, real_data, show, timed
from playwright.sync_api import Browser, Page, sync_playwright

import sbtgeo as sg

ROOT = Path(__file__).resolve().parent.parent
VALUES = ["catch_n", "catch_n_per_1000_hooks"]
CHANGES = {
    "years": "from={turn}&to=2020",
    "flag and quarter": "from={turn}&only.flag=JP&only.quarter=3",
    "rate in a box": "from={turn}&value=catch_n_per_1000_hooks&box=150,-50,200,-30",
    "areas, mean": "from={turn}&places=areas&years=mean",
    "side by side": "from={turn}&compare=flag&side=JP&side=TW&as=beside",
    "difference": "from={turn}&compare=flag&side=JP&side=TW&as=difference",
}
# Each time ends when the frame that shows the change has been painted.
PAINTED = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"
FIRST_DRAWN = f"""window.drawn = new Promise(done => new MutationObserver(async () => {{
    await {PAINTED};
    done(performance.now());
}}).observe(document, {{subtree: true, attributeFilter: ["data-ready"]}}))"""
REDRAWN = f"""async hash => {{
    const start = performance.now();
    location.hash = hash;
    await new Promise(done => addEventListener("hashchange", done, {{once: true}}));
    await {PAINTED};
    return performance.now() - start;
}}"""

# The interval beside the total, as the reader sees it.
INTERVAL_AT = """async hash => {
    location.hash = hash;
    await new Promise(done => addEventListener("hashchange", done, {once: true}));
    return document.querySelector(".sbt-intervals td")?.textContent;
}"""


def enlarged(strata: pd.DataFrame, copies: int) -> pd.DataFrame:
    """Each row again under other sources, with other amounts, so that none merge or compress."""
    random = np.random.default_rng(0)
    more = [
        strata.assign(
            source=f"Copy {copy}",
            **{n: random.poisson(strata[n]).astype(float) for n in ("hooks", "catch_n")},
        )
        for copy in range(1, copies)
    ]
    return pd.concat([strata, *more], ignore_index=True)


def measured(browser: Browser, table: pd.DataFrame, file: Path) -> dict[str, Any]:
    seconds, _ = timed(lambda: sg.explore(table, VALUES).save(file))
    row = {"rows": len(table), "mb": file.stat().st_size / 1e6, "written_s": seconds}
    context = browser.new_context(offline=True, viewport={"width": 1280, "height": 720})
    context.add_init_script(FIRST_DRAWN)
    openings = []
    for _ in range(3):
        page = context.new_page()
        page.goto(file.as_uri())
        openings.append(page.evaluate("window.drawn"))
    row["drawn_ms"] = statistics.median(openings)
    for name, address in CHANGES.items():
        times = [page.evaluate(REDRAWN, address.format(turn=turn)) for turn in range(1966, 1973)]
        row[f"{name}, ms"] = statistics.median(times)
    context.close()
    return row


def page(scratch: Path) -> None:
    with warnings.catch_warnings(action="ignore"):
        strata = sg.read_catch_effort(real_data() / "catch" / "CEData_Longline.xlsx")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        rows = [measured(browser, enlarged(strata, n), scratch / "map.html") for n in (1, 10)]
    show("The page: medians, with a new scale at every redraw", pd.DataFrame(rows).T.reset_index())


def selections(strata: pd.DataFrame) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Yield each kind of selection, its address on the page, and its arguments for ``select``."""
    random = np.random.default_rng(0)
    yield "all", "places=cells", {}
    for area in np.unique(strata["area"]):
        yield "area", f"only.area={area}", {"areas": area}
    for flag in np.unique(strata["flag"]):
        yield "flag", f"only.flag={flag}", {"flags": flag}
    for year in np.unique(strata["year"]):
        yield "year", f"from={year}&to={year}", {"years": year}
    for turn in range(150):
        # The sides are multiples of 5°, so the smallest box is one cell.
        west = 5 * random.integers(-36, 36)
        north = -5 * random.integers(4, 9)
        east = west + 5 * random.choice([1, 2, 4, 8, 16])
        south = north - 5 * random.integers(1, 5)
        address = f"box={west},{south},{east},{north}"
        box = {"bbox": (west, south, (east + 180) % 360 - 180, north)}
        if turn < 100:
            yield "box", address, box
            continue
        year = random.integers(2007, 2019)
        quarter = random.integers(1, 5)
        address += f"&from={year}&to={year + 2}&only.quarter={quarter}"
        box |= {"years": range(year, year + 3), "quarters": quarter}
        yield "box, 3 years, 1 quarter", address, box


def misses(tab: Page, result: Any, model: str) -> Iterator[dict[str, Any]]:
    """Compare each interval on the page with Python's, which is from the exact draws."""
    for kind, address, arguments in selections(result.strata):
        if sg.select(result.strata, **arguments).empty:
            continue
        totals = result.select(**arguments).by(model=model)
        for row in totals[totals["hooks"] > 0].itertuples():
            exact = np.array([row.lower_t, row.upper_t])
            choices = f"only.model={model}&only.effort={row.effort}&only.surrogate={row.surrogate}"
            text = tab.evaluate(INTERVAL_AT, f"{address}&{choices}")
            shown = np.array(text.replace(",", "").split("–"), dtype=float)
            with np.errstate(divide="ignore", invalid="ignore"):
                miss = np.where(shown == exact, 0, np.abs(shown / exact - 1))
            yield {"selection": kind, "miss": miss.max()}


def intervals(scratch: Path, replicates: int = 200) -> None:
    catch = real_data() / "catch"
    file = scratch / "map.html"
    with warnings.catch_warnings(action="ignore"):
        members = sg.read_catch_effort(catch / MEMBERS)
        effort = sg.read_catch_effort([catch / name for name in EFFORT])
        years = range(2007, 2021)
        result = sg.estimate_nonmember_catch(members, effort, years, bootstrap=replicates)
        result.explore().save(file)
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        tab.goto(file.as_uri())
        name = tab.inner_text(".sbt-intervals th")
        found = pd.DataFrame([*misses(tab, result, "2023"), *misses(tab, result, "fleets")])
    summary = found.groupby("selection", sort=False)["miss"].agg(
        count="size", median="median", worst="max", over_10_percent=lambda miss: (miss > 0.1).sum()
    )
    title = f"{name}; {file.stat().st_size / 1e6:.2f} MB. The relative miss of the worse end"
    show(title, summary.reset_index())


def png(scratch: Path, release: str) -> None:
    inputs = {
        "workbook": [real_data() / "catch/CEData_Longline.xlsx", "--value", VALUES[1]],
        "results": [ROOT / "maps/simulated/catch_by_cell.csv", "--value", "catch_t"],
    }
    inputs["results"] += ["--by", "surrogate"]
    versions = {"release": Path(release).resolve(), "now": ROOT}
    os.chdir(scratch)
    rows = []
    for name, arguments in inputs.items():
        best = dict.fromkeys(versions, np.inf)
        for version in [*versions] * 3:
            os.environ["PYTHONPATH"] = str(versions[version])
            cost = command_cost("map", *arguments, "--out", "map.png")
            best[version] = min(best[version], cost.seconds)
        rows.append({"input": name, **best, "ratio": best["now"] / best["release"]})
    show("sbtgeo map to PNG: seconds, the best of three", rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        if sys.argv[1:] == ["page"]:
            page(Path(folder))
        elif sys.argv[1:2] == ["intervals"]:
            intervals(Path(folder), *map(int, sys.argv[2:]))
        elif len(sys.argv) == 3 and sys.argv[1] == "png":
            png(Path(folder), sys.argv[2])
        else:
            sys.exit(__doc__)
