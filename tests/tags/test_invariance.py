"""No answer depends on column types, row order, the index, unused categories or irrelevant rows."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sbtgeo import tags
from sbtgeo.simulate.tags import TagProgramme, simulate_tags

pytestmark = pytest.mark.filterwarnings("ignore::sbtgeo.DataWarning")
RULES = tags.MixingRules(simulations=99)
GROUP = ["cohort", "release_age"]


@pytest.fixture(scope="module")
def given():
    made = simulate_tags(TagProgramme([2000], [2, 3], events=8, fish_per_event=90, last_year=2004))
    records = tags.with_regions(tags.with_ages(tags.read_tags(made.tags)))
    returns = pd.DataFrame(records.recaptures).drop(columns="geometry").assign(returns=1)
    releases = records.releases.groupby([*GROUP, "tagger"], as_index=False).size()
    return {
        "fish": made.tags,
        "records": records,
        "returns": returns.assign(lon=returns["lon"].round(), lat=returns["lat"].round()),
        "releases": releases.rename(columns={"size": "released"}).assign(data="simulated"),
        "counts": returns.groupby([*GROUP, "age", "gear", "tagger"], as_index=False)[
            "returns"
        ].sum(),
        "catch": made.catch.assign(lon=lambda t: 100 + 10 * (t.index % 7), lat=-42),
        "reporting": made.reporting.assign(rate=[0.75, 0.5, 0.25, 0.5, 0.75, 0.5]),
        "seeding": made.seeding,
        "shedding": pd.DataFrame(
            {"taggers": ["A", "B"], "xi": [1, 0.75], "omega": 0.25, "data": "simulated"}
        ),
        "table": pd.DataFrame(
            {
                "cohort": [1, 2, 3],
                "age": 2,
                "year": 2003,
                "released": 30_000,
                "returns": [120, 90, 9],
            }
        ).assign(catch_n=30_000, abundance=[100, 120, 127], data="simulated"),
    }


def counts(g):
    return tags.TagCounts(g["releases"], g["counts"])


def rates(g):
    return tags.Shedding(g["shedding"]), g["reporting"]


CALLS = {
    "read_tags": lambda g: tags.movement(tags.with_regions(tags.screen(tags.read_tags(g["fish"])))),
    "read_tag_counts": lambda g: tags.read_tag_counts(g["releases"], g["counts"]).ledger,
    "read_tag_catch": lambda g: tags.read_tag_catch(g["catch"]),
    "read_tag_effort": lambda g: tags.read_tag_effort(
        g["catch"].rename(columns={"catch_n": "effort"})
    ),
    "read_reporting": lambda g: tags.read_reporting(g["reporting"]),
    "read_seeding": lambda g: tags.read_seeding(g["seeding"]),
    "read_shedding": lambda g: tags.read_shedding(g["shedding"]),
    "with_ages": lambda g: tags.december_returns(tags.with_ages(g["records"]), g["reporting"]),
    "in_regions": lambda g: tags.in_regions(g["catch"].drop(columns="lon")),
    "fishing_mortality": lambda g: tags.fishing_mortality(
        counts(g), *rates(g), by_tagger=True, bootstrap=20
    ),
    "mortality_sensitivity": lambda g: tags.mortality_sensitivity(
        g["records"], *rates(g), longline_reporting=[0.3]
    ),
    "petersen": lambda g: tags.petersen(g["records"], g["catch"], *rates(g)),
    "petersen of a table": lambda g: tags.petersen(g["table"]),
    "petersen_by_age": lambda g: tags.petersen_by_age(g["table"]),
    "compare_abundance": lambda g: tags.compare_abundance(g["table"], g["table"][::-1]),
    "fit_shedding": lambda g: tags.fit_shedding(g["returns"], by_age=True).table,
    "compare_shedding": lambda g: tags.compare_shedding(g["returns"]),
    "group_taggers": lambda g: (
        tags.fit_shedding(g["records"], groups=tags.group_taggers(g["returns"])).table
    ),
    "reporting_from_seeding": lambda g: tags.reporting_from_seeding(g["seeding"]),
    "mixing_against_catch": lambda g: tags.mixing_against_catch(
        g["returns"], g["catch"], g["reporting"], ["gear"], RULES
    ),
    "mixing_between_groups": lambda g: tags.mixing_between_groups(
        g["returns"], ["gear"], replace(RULES, resample="event")
    ),
    "excess_by_region": lambda g: tags.excess_by_region(g["returns"], g["catch"], g["reporting"]),
    "movement": lambda g: tags.movement(g["returns"]),
    "tags_per_thousand": lambda g: tags.tags_per_thousand(
        g["returns"], g["catch"], ["region"], g["reporting"]
    ),
    "december_returns": lambda g: tags.december_returns(g["table"], g["reporting"]),
    "age_composition": lambda g: tags.age_composition(g["returns"], g["catch"]),
    "tasman_returns": lambda g: tags.tasman_returns(g["returns"]),
    "tasman_catch": lambda g: tags.tasman_catch(g["catch"]),
    "recaptured_against_all": lambda g: tags.recaptured_against_all(g["records"]),
    "analyse_tags": lambda g: tags.analyse_tags(
        counts(g),
        g["catch"],
        tags.TagSettings(seeding=g["seeding"], bootstrap=0, natural_mortality={"m": {1: 0.3}}),
    ).tables["petersen"],
}


def retyped(cells, random):
    if cells.name == "geometry" or cells.dtype.kind == "M":
        return cells
    kinds = [
        cells.astype(object),
        cells.convert_dtypes(),
        cells.convert_dtypes(dtype_backend="pyarrow"),
    ]
    if cells.dtype.kind == "i":
        kinds += [pd.to_numeric(cells, downcast="integer"), cells.astype(float)]
    unused = "unused" if cells.dtype == "str" else -1
    if cells.dtype.kind != "b":
        kinds.append(cells.astype(pd.CategoricalDtype([unused, *cells.dropna().unique()[::-1]])))
    return kinds[random.integers(len(kinds))]


def disguised(thing, random, keep_index=False):
    if isinstance(thing, tags.TagRecords):
        parts = {
            name: disguised(getattr(thing, name), random, True)
            for name in ("releases", "recaptures")
        }
        return replace(thing, **parts)
    frame = thing.assign(**{name: retyped(cells, random) for name, cells in thing.items()})
    frame = frame.iloc[random.permutation(len(frame))]
    return (
        frame if keep_index else frame.set_axis(pd.Index([7] * len(frame), name=frame.columns[0]))
    )


def assert_same(one, other):
    one, other = (t.sort_values(list(t), ignore_index=True) for t in (one, other))
    pd.testing.assert_frame_equal(one, other, check_dtype=False, rtol=1e-4, atol=1e-6)


@pytest.fixture(scope="module")
def disguises(given):
    random = np.random.default_rng(12)
    return {name: disguised(thing, random) for name, thing in given.items()}


@pytest.mark.parametrize("name", CALLS)
def test_types_order_and_index_change_nothing(name, given, disguises):
    usual = CALLS[name](given)
    assert set(usual["data"]) == {"simulated"}
    assert_same(usual, CALLS[name](disguises))


def test_every_public_function_is_tried():
    functions = {name for name in tags.__all__ if name.islower()}
    elsewhere = {"fit_movement", "suggest_mixing_period"}  # in their own tests
    within_others = {"screen", "with_regions"}
    assert functions - set(CALLS) == elsewhere | within_others


@pytest.mark.parametrize(
    "name",
    [
        "petersen",
        "mixing_against_catch",
        "excess_by_region",
        "tags_per_thousand",
        "age_composition",
    ],
)
def test_catch_of_other_years_and_of_nothing_changes_nothing(name, given):
    rows = [(1990, 3, "purse seine", "Area 9", 10**6), (1991, 3, "troll", "Area 1", 5)]
    rows += [(2003, 3, "surface", "Area 6", 0), (2004, 4, "gillnet", "Area 3", 0)]
    more = pd.DataFrame(rows, columns=["year", "age", "gear", "region", "catch_n"])
    catch = pd.concat([given["catch"], more])
    assert_same(CALLS[name](given), CALLS[name](given | {"catch": catch}))


def test_another_cohort_leaves_an_interval_as_it_was(given):
    alone = tags.fishing_mortality(counts(given), bootstrap=50)
    both = tags.TagCounts(
        *(
            pd.concat([t.assign(cohort=t["cohort"] - 10), t])
            for t in (given["releases"], given["counts"])
        )
    )
    assert_same(alone, tags.fishing_mortality(both, bootstrap=50).query("cohort > 1995"))
