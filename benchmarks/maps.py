"""The interactive map's size and speed in Chromium, and ``sbtgeo map`` beside an earlier release.

python benchmarks/maps.py page
python benchmarks/maps.py png CHECKOUT_OF_THE_RELEASE
"""

import os
import shutil
import statistics
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measure import command_cost, real_data, show, timed
from playwright.sync_api import Browser, sync_playwright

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
        elif len(sys.argv) == 3 and sys.argv[1] == "png":
            png(Path(folder), sys.argv[2])
        else:
            sys.exit(__doc__)
