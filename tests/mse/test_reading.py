from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

from sbtgeo import InputError
from sbtgeo.mse import ConstantCatch, Stock, evaluate, read_stock
from sbtgeo.mse.read import read_unaccounted_shares
from sbtgeo.mse.report import brief
from sbtgeo.resources import bundled

TABLES = ("catch", "indices", "lengths")


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1))


def test_the_published_tables(folder):
    stock = read_stock(folder)
    assert stock.catch.loc[1950].tolist() == [2865, 0, 2856.9, 12198, 6948.7]
    assert stock.indices.count().sum() == 167
    assert stock.lengths.shape == (145, 23)
    assert stock.lengths.loc["purse_seine", 250].isna().all()


@settings(max_examples=10)
@given(st.integers(0, 2**31))
def test_the_order_of_rows_and_columns_does_not_matter(seed):
    stock = read_stock(bundled("data", "mse"))
    shuffled = [
        pd.read_csv(path)
        .sample(frac=1, random_state=seed)
        .sample(frac=1, axis=1, random_state=seed)
        for path in stock.files[1:]
    ]
    again = Stock.from_tables(stock.settings, *shuffled)
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(again, name), getattr(stock, name))


def test_a_table_may_be_a_workbook(folder):
    before = read_stock(folder)
    pd.read_csv(folder / "indices.csv").to_excel(folder / "Indices.xlsx", index=False)
    with pytest.raises(InputError, match="Keep only one"):
        read_stock(folder)
    (folder / "indices.csv").unlink()
    pd.testing.assert_frame_equal(read_stock(folder).indices, before.indices)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("catch", "1950,traps,12198.0\n", "", "no row for traps in 1950"),
        (
            "catch",
            "1950,traps",
            "1950,trap",
            'row 5, column "fleet": "trap" is not in the settings',
        ),
        ("catch", "1950,traps", "1950,other", "row 6.*repeats an earlier row"),
        ("catch", "12198.0", "-1", 'row 5, column "catch_t": -1 is negative'),
        ("catch", "12198.0", "", "row 5.*a blank is not a number"),
        ("indices", "1975,1.9", "1975,0", "row 2.*Leave it blank"),
        ("indices", "1975,1.9", "2013,1.9", "row 2.*outside the catch's 1950-2012"),
        ("lengths", "baitboat,1959,40,0\n", "", "no row for baitboat in 1959 at 40 cm"),
        ("lengths", "1959,250,", "1959,2500,", "2500 is above 957"),
    ],
)
def test_bad_tables(folder, name, old, new, message):
    edit(folder / f"{name}.csv", old, new)
    with pytest.raises(InputError, match=rf"{name}\.csv.*{message}"):
        read_stock(folder)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format_version = 1", "", "must start with format_version = 1"),
        ("format_version = 1", "format_version = 2", "from a newer sbtgeo"),
        ("k = 0.093", "k = ", "not valid TOML.*line"),
        ("steepness", "steepnes", "biology: .*Did you mean steepness"),
        ("steepness = 0.98", "", "steepness is missing"),
        ("steepness = 0.98", "steepness = 98", "steepness is 98; give a value from 0.21 to 1"),
        ("steepness = 0.98", 'steepness = "0.98"', "biology.steepness: .*Give a number"),
        ("steepness = 0.98", "steepness = nan", "Give a number"),
        ("steepness = 0.98", "steepness = true", "Give a number"),
        ("maturity = [0, ", "maturity = [", "maturity needs 15 values"),
        ("tac_share = 0.632", "tac_share = 0.532", "adds up to 0.9"),
        ("[1963, 2007]", "[2007, 1963]", "rising order"),
        ("[1963, 2007]", "[1963, 2017]", "selectivity_changes is 2017"),
        ('fleet = "traps"', 'fleet = "trap"', 'names "trap"'),
        ('"spawning_biomass"', '"larvae"', 'Give "numbers" or'),
        ('index = "larval"', 'index = "larva"', 'names "larva"'),
        ("{ 2020 = 1 }", "{ 2020 = 3 }", "future regime is 3"),
        ("{ 2020 = 1 }", "{ soon = 1 }", "years as the names"),
        ("2013 = 13500, ", "", "must run from 2013"),
        ("last_year = 2038", "last_year = 2017", "last_year is 2017"),
        ('rule = "cmp1"', 'rule = "os.system"', "Choose from: constant, cmp1, cmp2"),
        ("cap_t = 40000", "cap = 40000", "procedures.CMP1_40000: .*Did you mean cap_t"),
        ("rho_up", "rho_upp", "control_rule: .*Did you mean rho_up"),
        ('["jpll_nea1", "larval"]', '["larval"]', "Add it to projection.indices"),
        ('parameter = "cap_t"', 'parameter = "targets"', "Choose from: lambda_up"),
        ("[5000, 60000]", "[-5000, 60000]", "cap_t is -5000"),
    ],
)
def test_bad_settings_are_refused_before_any_fit(folder, monkeypatch, old, new, message):
    monkeypatch.delattr("sbtgeo.mse.evaluation.assess_all")
    edit(folder / "settings.toml", old, new)
    with pytest.raises(InputError, match=message):
        evaluate(read_stock(folder))


def test_unaccounted_shares_are_weighted_by_catch_and_use_totals_only(tmp_path):
    (tmp_path / "unaccounted.csv").write_text(
        "year,source,reported_t,lower_share,upper_share,missing\n"
        "2009,total,9000,,,farm\n"
        "2010,total,10000,0.1,0.2,\n"
        "2010,farm,10000,0.09,0.19,\n"
        "2011,total,30000,-0.1,0.4,IOTC effort\n"
        "2011,farm,30000,-0.11,0.3,\n"
    )
    shares = read_unaccounted_shares(tmp_path)
    assert (shares.lower, shares.upper, shares.simulated) == (0, 0.35, False)
    assert [note[-17:] for note in shares.notes[1:]] == [
        "e left out: 2009.",
        "or suspect: 2011.",
        "o is run as none.",
    ]
    assert read_unaccounted_shares(tmp_path, range(2010, 2011))[:2] == (0.1, 0.2)
    with pytest.raises(InputError, match="--reported FILE"):
        read_unaccounted_shares(tmp_path, range(2009, 2010))
    edit(tmp_path / "unaccounted.csv", "2010,total", "2010,all")
    with pytest.raises(InputError, match="2010 has no row whose source"):
        read_unaccounted_shares(tmp_path)


def test_other_settings_keep_each_fleet_with_its_catch(tuna, changed):
    fleets = dict(reversed(tuna.settings.fleets.items()))
    assert list(fleets) != list(tuna.catch)
    pd.testing.assert_frame_equal(changed(tuna, fleets=fleets).catch, tuna.catch[list(fleets)])
    with pytest.raises(InputError, match='"other" is in only one'):
        replace(tuna, catch=tuna.catch.assign(other=1.0))


def test_a_bare_number_is_no_level_of_unreported_catch(tuna):
    with pytest.raises(InputError, match=r"Unreported\(share"):
        evaluate(tuna, unreported=[0.2])


def test_no_unaccounted_catch_is_not_reported_as_some(tuna, tmp_path, already_fitted):
    path = tmp_path / "unaccounted.csv"
    rows = [f"2010,{source},9000,-0.01,0" for source in ("total", "farm")]
    path.write_text("\n".join(["year,source,reported_t,lower_share,upper_share", *rows]))
    shares = read_unaccounted_shares(path, range(2010, 2013))
    assert "unaccounted.csv has no 2011–2012, of the years asked for." in shares.notes
    result = evaluate(tuna, {"flat": ConstantCatch(5000)}, simulations=2, unaccounted=shares)
    assert "with no unreported catch" in " ".join(repr(brief(result)).split())


def test_an_account_cut_down_to_its_totals_is_read(tmp_path):
    path = tmp_path / "unaccounted.csv"
    path.write_text("year,source,reported_t,lower_share,upper_share\n2010,total,9000,0.1,0.2\n")
    assert read_unaccounted_shares(path)[:2] == (0.1, 0.2)
