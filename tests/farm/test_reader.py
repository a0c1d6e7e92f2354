import shutil

import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from pandas.testing import assert_frame_equal

from sbtgeo import DataWarning, InputError
from sbtgeo.farm import estimate_farm_catch, read_farm
from sbtgeo.resources import bundled

PUBLISHED = read_farm()


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(bundled("data", "farm"), tmp_path / "farm")


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1))


def catches(data):
    return estimate_farm_catch(data).catch


def test_two_tables_are_enough(folder):
    for name in ("growth_curves", "length_at_age", "parameters"):
        (folder / f"{name}.csv").unlink()
    assert_frame_equal(catches(read_farm(folder)), catches(PUBLISHED))


def test_tables_as_a_spreadsheet_user_keeps_them(folder):
    for name in ("totals", "catch_at_age", "growth_curves", "length_at_age", "parameters"):
        (folder / f"{name}.csv").unlink()
    totals = PUBLISHED.totals[::-1].rename(columns={"year": "Fishing year"})
    totals.to_csv(folder / "Totals.csv", sep=";", decimal=",", index=False, encoding="utf-16")
    across = PUBLISHED.catch_at_age.pivot(index="year", columns="age", values="catch_n")
    across.add_prefix("Age ").assign(Total=1).to_excel(folder / "Catch at age.xlsx")
    with pytest.warns(DataWarning, match="name no age and were left out: Total"):
        data = read_farm(folder, decimal=",")  # which must not reach the published tables
    assert_frame_equal(catches(data), catches(PUBLISHED))


@settings(max_examples=15)
@given(st.randoms(use_true_random=True), st.sampled_from(["{:.0f}", "{:,.0f}", " {:.1f} "]))
def test_row_order_and_number_style_do_not_matter(random, style):
    at_age = PUBLISHED.catch_at_age.sample(frac=1, random_state=random.randrange(1000))
    at_age["catch_n"] = at_age["catch_n"].map(style.format)
    data = read_farm({"totals": PUBLISHED.totals, "catch_at_age": at_age}, decimal=".")
    actual = data.catch_at_age.sort_values(["year", "age"], ignore_index=True)
    assert_frame_equal(actual, PUBLISHED.catch_at_age)


def test_own_growth_is_added_as_ratios_or_as_a_curve(folder):
    (folder / "growth_ratios.csv").write_text("case,age,ratio\ntrial,2,2.0\ntrial,3,1.7\n")
    curve = pd.DataFrame({"case": ["mine"], "k": 0.224003, "t0": -1.001966})
    result = estimate_farm_catch(read_farm(folder, growth=[curve]))
    excess = result.summary.set_index("case")["excess_t"]
    assert excess.index.tolist() == ["1", "2", "3", "4", "trial", "mine"]
    assert excess["mine"] == excess["1"]
    trial = result.ages.query("case == 'trial' and year == 2001")
    assert (trial["harvest_kg"] / trial["capture_kg"]).tolist() == pytest.approx([2, 2] + [1.7] * 6)


def test_one_parameter_can_be_changed_alone(folder):
    (folder / "parameters.csv").write_text("parameter,value\nfarming_years,1\n")
    data = read_farm(folder)
    assert data.parameters == PUBLISHED.parameters | {"farming_years": 1}
    before, after = (estimate_farm_catch(d).growth["k"] for d in (PUBLISHED, data))
    assert after.tolist() == pytest.approx((before / 2).tolist())


def test_a_misnamed_table_is_pointed_out(folder):
    (folder / "growth_ratio.csv").write_text("case,age,ratio\ntrial,2,2.0\n")
    with pytest.warns(DataWarning, match=r"Not used: growth_ratio\.csv"):
        read_farm(folder)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("totals", "2002,", "2001,", 'row 3, column "year": 2001 is there twice'),
        ("totals", ",271200,", ",,", '"harvested_n": a blank cannot be used for fishing year 2002'),
        ("totals", ",271200,", ",0,", "0 cannot be used for fishing year 2002"),
        ("totals", "caged_kg", "caged_t", "no column for caged_kg"),
        ("catch_at_age", "2001,3,", "2001,2,", 'row 4, column "age": 2 is there twice'),
        ("catch_at_age", ",42736", ",-42736", "row 3.*is negative"),
        ("catch_at_age", "catch_n", "fish", "no column for catch_n"),
        ("growth_curves", "\n2,", "\n1,", "row 3.*already names a growth case"),
        ("growth_curves", "0.224003", "22.4", 'column "k": 22.4 is above 2'),
        ("length_at_age", "3,97.2\n", "", "row 4.*does not follow the age above"),
        ("length_at_age", "97.2", "79.2", "row 4.*is no longer than the age before"),
        ("parameters", "wild_b,", "wild_c,", "row 3.*is not one of wild_a"),
        ("parameters", "farming_years,0.5", "farming_years,6", "6 cannot be farming_years"),
    ],
)
def test_a_bad_cell_is_named(folder, name, old, new, message):
    edit(folder / f"{name}.csv", old, new)
    with pytest.raises(InputError, match=f"^{name}.csv, .*{message}"):
        read_farm(folder)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("a", 2, 54)], "Write a gain of 54% as 1.54"),
        ([("a", 2, 1.5), ("a", 2, 1.6)], "twice for this case"),
        ([(1, 2, 1.5)], "already names a growth case"),
    ],
)
def test_bad_ratios_are_refused(rows, message):
    with pytest.raises(InputError, match=message):
        read_farm(growth=[pd.DataFrame(rows, columns=["case", "age", "ratio"])])


def test_a_folder_must_have_each_required_table_once(folder):
    with pytest.raises(InputError, match="Give the folder"):
        read_farm(folder / "totals.csv")
    shutil.copy(folder / "totals.csv", folder / "totals.txt")
    with pytest.raises(InputError, match=r"both totals\.csv and totals\.txt"):
        read_farm(folder)
    with pytest.raises(InputError, match="no table named totals or catch_at_age"):
        read_farm(folder / "context")
    with pytest.raises(InputError, match="'total' is not a farm table"):
        read_farm({"total": PUBLISHED.totals})


def test_fish_with_a_thousands_point():
    aged = PUBLISHED.catch_at_age
    written = aged.assign(catch_n=[f"{n:,.0f}".replace(",", ".") for n in aged["catch_n"]])
    with pytest.warns(DataWarning, match="read as thousands"):
        data = read_farm({"totals": PUBLISHED.totals, "catch_at_age": written})
    assert data.catch_at_age["catch_n"].tolist() == aged["catch_n"].round().tolist()
