"""Record what a release promises, for ``tests/released`` to hold later versions to.

With the release installed, run ``python scripts/record_release.py tests/released/VERSION``. It
writes the public names, arguments, flags and output columns, and small simulated stored files.
"""

import dataclasses
import inspect
import json
import shutil
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd
import typer

import sbtgeo as sg
from sbtgeo import cli

PACKAGES = ["sbtgeo", *(f"sbtgeo.{n}" for n in ("nonmember", "tags", "farm", "unaccounted", "mse"))]
SIMULATORS = {
    "sbtgeo.simulate.fields": ["simulate_fields"],
    "sbtgeo.simulate.tags": ["simulate_tags", "TagProgramme"],
    "sbtgeo.simulate.logbook": ["simulate_logbook"],
    "sbtgeo.simulate.farm": ["simulate_farm"],
    "sbtgeo.simulate.stock": ["simulate_stock"],
    "sbtgeo.simulate.walks": ["simulate_walks", "Walks"],
    "sbtgeo.simulate.publishers": ["write_files"],
}
MAP_SET = """format_version = 1
title = "Simulated non-member catch"
folder = "nonmember"

[defaults]
data = "catch_by_cell.csv"
value = "catch_t"

[[map]]
name = "printed"
title = "Tonnes a year"
where = { effort = "adjusted" }
by = "surrogate"
mean_over = "year"
years = [2012, 2013]
view = "indian"
overlays = "convention_areas"
breaks = [0.1, 1, 10]
page = "slide"
formats = "png"

[[map]]
name = "browse"
formats = "html"
"""


def arguments(function: Any) -> list[str]:
    """Each argument as it is written: ``*`` before those given by keyword, and plain defaults."""
    listed = []
    for name, argument in inspect.signature(function).parameters.items():
        stars = {"KEYWORD_ONLY": "*", "VAR_POSITIONAL": "...", "VAR_KEYWORD": "**"}
        is_plain = isinstance(argument.default, str | int | float | None)
        default = "" if argument.default is argument.empty else "=?"
        default = f"={argument.default!r}" if is_plain else default
        listed.append(stars.get(argument.kind.name, "") + name + default)
    return listed


def names() -> dict[str, list[str] | None]:
    """The arguments of every public function, class and method; None for anything else."""
    public = {package: import_module(package).__all__ for package in PACKAGES} | SIMULATORS
    signatures: dict[str, list[str] | None] = {}
    for package, listed in public.items():
        for name in listed:
            thing, path = getattr(import_module(package), name), f"{package}:{name}"
            is_fault = inspect.isclass(thing) and issubclass(thing, Exception)
            signatures[path] = arguments(thing) if inspect.isroutine(thing) else None
            if inspect.isclass(thing) and not is_fault:
                signatures[path] = arguments(thing)
                fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
                for member, value in inspect.getmembers(thing):
                    if not member.startswith("_") and member not in [f.name for f in fields]:
                        is_ours = inspect.isfunction(value) or inspect.ismethod(value)
                        signatures[f"{path}.{member}"] = arguments(value) if is_ours else None
    return signatures


def flags() -> dict[str, list[str]]:
    commands = typer.main.get_command(cli.app).commands
    return {
        name: [flag for p in command.params for flag in p.opts + p.secondary_opts if "-" in flag]
        for name, command in commands.items()
    }


def run(*words: object) -> None:
    cli.app([str(word) for word in words], standalone_mode=False)


def columns() -> dict[str, list[str] | None]:
    """Every file that the demo writes, with the columns of its tables."""
    with tempfile.TemporaryDirectory() as scratch:
        run("demo", "--out", scratch)
        files = sorted(path for path in Path(scratch).rglob("*") if path.is_file())
        return {
            path.relative_to(scratch).as_posix(): (
                list(pd.read_csv(path, nrows=0)) if path.suffix == ".csv" else None
            )
            for path in files
            if path.parent.name != "state"  # which has a format version of its own
        }


def store(folder: Path) -> None:
    """Results folders without their bulky files, a map set, and an export in each format."""
    fishery = sg.simulate_fishery(years=[2012, 2013])
    with tempfile.TemporaryDirectory() as scratch:
        members = Path(scratch, "simulated_members.csv")
        effort = Path(scratch, "simulated_effort.csv")
        for strata, file in ((fishery.members, members), (fishery.effort, effort)):
            sg.export(sg.select(strata, areas=[2, 8, 9, 14]).drop(columns=["lon", "lat"]), file)
        given = ["--members", members, "--effort", effort]
        run("nonmember", *given, "--bootstrap", 20, "--out", folder / "nonmember")
        reported = Path(scratch, "reported.csv")
        reported.write_text("year,reported_t\n2012,10000\n2013,12000\n")
        run("farm", "--example", "--years", "2012:2013", "--out", folder / "farm")
        runs = "--nonmember", folder / "nonmember", "--farm", folder / "farm"
        run("unaccounted", *runs, "--reported", reported, "--out", folder / "unaccounted")
        scoring = "--model", "2023", "--folds", "cell_year", "--count", 2
        run("validate", *given, *scoring, "--out", folder / "validate")
    run("tags", "--example", "--out", folder / "tags")
    run("mse", "--example", "--out", folder / "mse")
    shutil.rmtree(folder / "tags" / "simulated")
    for path in folder.glob("*/*"):
        if path.suffix in (".png", ".html") or path.stat().st_size > 40_000:
            path.unlink()
    (folder / "map_set.toml").write_text(MAP_SET)
    tasman = sg.summarise(sg.select(fishery.members, areas=[4]), by=["year", "cell"])
    for suffix in ("csv", "xlsx", "gpkg", "geojson", "parquet", "shp"):
        sg.export(tasman, folder / "exports" / f"simulated.{suffix}")
    sg.export(tasman, folder / "exports" / "simulated.nc", value="hooks")
    sg.export(tasman[tasman["year"] == 2012], folder / "exports" / "simulated.tif", value="hooks")


def store_compared_run(folder: Path) -> None:
    """The ``state`` of a run with several models, and the totals that it gave."""
    fishery = sg.simulate_fishery(years=[2012, 2013])
    members = sg.select(fishery.members, areas=[8, 14])
    effort = sg.select(fishery.effort, areas=[8, 14])
    result = sg.estimate_nonmember_catch(members, effort, bootstrap=0, compare=True)
    result.save(folder)
    for path in folder.glob("*.*"):
        if path.name not in ("run.json", "catch_by_model.csv"):
            path.unlink()


def store_models(folder: Path) -> None:
    """A saved model of each kind, the rows to predict, and what each model predicted for them."""
    members = sg.select(sg.simulate_fishery(years=[2012, 2013]).members, areas=[8, 9])
    strata = pd.DataFrame(sg.to_weight(members).drop(columns="geometry")).sample(
        250, random_state=0
    )
    fixed = "C(year) + C(flag) + ns(month, 3)"
    smooth = "factor(year) + s(month, k=4) + (1 | flag)"
    models = {
        "gamma": sg.DeltaGLM(fixed, fixed, "log(hooks)", clusters=["cell", "year"]),
        "lognormal": sg.DeltaGLM("lat", "C(year):C(area) + poly(lat, 2)", family="lognormal"),
        "dispersion": sg.DeltaGLM(fixed, fixed, "log(hooks)", dispersion="log(hooks)"),
        "smooths": sg.DeltaGLM(smooth, f"{smooth} + te(lon, lat, k=c(3, 3))", "log(hooks)"),
        "spatial": sg.SpatialDeltaGLM(
            fixed, fixed, "log(hooks)", fields=["fixed", "yearly"], random=["flag:area"]
        ),
    }
    rows = strata.head(40).assign(month=strata["month"].head(40) % 12 + 1)
    folder.mkdir(parents=True)
    rows.to_csv(folder / "rows.csv", index=False, lineterminator="\n")
    _store_fits(models, strata, rows, folder)


def with_unusual_columns(strata: pd.DataFrame) -> pd.DataFrame:
    """Add columns of the other types that a formula may meet."""
    date = pd.to_datetime(strata[["year", "month"]].assign(day=1))
    is_early = strata["month"] < 7
    return strata.assign(
        date=date,
        local=date.dt.tz_localize("Australia/Hobart"),
        day=pd.to_datetime(strata[["year"]].assign(month=1, day=1)).dt.date,
        soak=pd.to_timedelta(strata["month"] % 4, "h"),
        season=date.dt.to_period("Y"),
        band=pd.cut(strata["lat"], [-60, -40, 0]),
        fleet=pd.Categorical(strata["flag"], ["ZA", "TW", "KR", "JP"]),
        mixed=is_early.map({True: 1, False: "late"}),
        early=is_early,
        nullable=strata["month"].astype("Int64"),
        **{"n.hooks": strata["hooks"]},
    )


def unusual_models() -> dict[str, Any]:
    """Models with the terms and settings that those of ``store_models`` lack."""
    return {
        "types": sg.DeltaGLM(
            "band + early + C(season) + soak + C(mixed):band",
            "C(fleet, contr.sum):C(season) + C(day):scale(lon) + date + C(local.dt.hour):band",
        ),
        "transforms": sg.DeltaGLM(
            "cr(lon, df=3) + I(flag.isin(['JP', 'KR'])) + s(month, bs='cc', k=4)",
            "bs(nullable, df=4) + C(year // 2013):center(lat) + (1 | band:year)",
            "log(n.hooks)",
            dispersion="poly(hooks, 2) + C(quarter > 2)",
        ),
        "knots": sg.SpatialDeltaGLM(
            "1", "s(lon, k=4)", fields=["seasonal"], knot_spacing_km=2000, hold={"anisotropy": 1}
        ),
    }


def store_unusual_models(folder: Path, rows: Path) -> None:
    """Fit those models to the rows that ``store_models`` wrote, taken twice with other catches."""
    once = pd.read_csv(rows)
    again = once.assign(catch_kg=once["catch_kg"].to_numpy()[::-1])
    strata = with_unusual_columns(pd.concat([once, again], ignore_index=True))
    folder.mkdir(parents=True)
    _store_fits(unusual_models(), strata.set_index("date", drop=False), strata.head(10), folder)


def _store_fits(
    models: dict[str, Any], strata: pd.DataFrame, rows: pd.DataFrame, folder: Path
) -> None:
    predictions = {}
    for name, model in models.items():
        model.fit(strata).save(folder / f"{name}.model")
        first_draw = model.draws(rows, 2, seed=1)[0]
        predictions[name] = model.predict(rows).assign(first_draw=first_draw)
    table = pd.concat(predictions, names=["model"]).reset_index("model")
    table.to_csv(folder / "predictions.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    store(folder)
    store_compared_run(folder / "compared")
    store_models(folder / "models")
    store_unusual_models(folder / "models" / "unusual", folder / "models" / "rows.csv")
    for name, record in (("names", names()), ("flags", flags()), ("columns", columns())):
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
