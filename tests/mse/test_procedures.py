import numpy as np
import pytest

from sbtgeo import InputError
from sbtgeo.mse import CMP1, CMP2, Observations

TARGETS = {"a": 2.0, "b": 10.0}


@pytest.mark.parametrize(
    ("slope", "ratio", "tac"),
    [
        (0, 1, 1000),
        (0.1, 1, 1003),  # 0.03 × 0.1
        (-0.1, 1, 985),  # 0.15 × -0.1
        (0, 1.5, 1015),
        (0, 0.5, 925),
        (0.2, 0.8, 976),  # each term takes its own gain: 0.006 - 0.03
        (-0.2, 3, 1030),
        (0, 5.9, 1147),
        (0, 6, 1150),  # the limit on rises
        (0, 9, 1150),
        (-0.4, 0.5, 865),
        (-0.5, 0.5, 850),  # the limit on falls
        (-2, 0.1, 850),
    ],
)
def test_cmp1_by_hand(slope, ratio, tac):
    assert CMP1(TARGETS).tac(1000, slope, ratio) == pytest.approx(tac)


def test_the_cap_comes_after_the_limit_on_change():
    tacs = CMP1(TARGETS, cap_t=30_000).tac([26_000, 27_000, 50_000], 0, 9)
    np.testing.assert_allclose(tacs, [29_900, 30_000, 30_000])


@pytest.mark.parametrize(
    ("ratio", "tac"),
    [
        (0.76, 964),
        (0.75, 962.5),  # no cut yet
        (0.725, 958.75 * 0.85),  # half of it
        (0.70, 955 * 0.7),  # all of it
        (0.55, 932.5 * 0.7),
        (0.40, 910 * 0.7),
        (0.3999, 0),
    ],
)
def test_cmp2_by_hand(ratio, tac):
    assert CMP2(TARGETS).tac(1000, 0, ratio) == pytest.approx(tac)


def test_cmp2_cuts_after_the_limit_and_the_cap():
    assert CMP2(TARGETS).tac(1000, -2, 0.5) == pytest.approx(850 * 0.7)
    assert CMP2(TARGETS, cap_t=500).tac(1000, 0, 0.5) == pytest.approx(500 * 0.7)


def observed(**indices):
    arrays = {name: np.array([values], dtype=float) for name, values in indices.items()}
    return Observations(2014, np.array([1000.0]), np.arange(2001, 2013), arrays, np.ones((1, 12)))


def test_the_windows_are_ten_and_five_years_and_skip_what_is_missing():
    a = [99, 99, *np.exp(-0.2 * np.arange(10))]
    b = [99, 99, 5, *[np.nan] * 8, 20]
    slope, ratio = (-0.2 + np.log(4) / 9) / 2, (np.mean(a[-5:]) / 2 + 20 / 10) / 2
    assert slope < 0 < ratio - 1
    expected = 1000 * (1 + 0.15 * slope + 0.03 * (ratio - 1))
    assert CMP1(TARGETS)(observed(a=a, b=b)) == pytest.approx([expected])


def test_an_index_with_no_recent_values_sits_out():
    silent = [1, 1, *[np.nan] * 10]
    assert CMP1(TARGETS)(observed(a=[4] * 12, b=silent)) == pytest.approx([1030])
    assert CMP1(TARGETS, target_scale=2)(observed(a=[4] * 12, b=silent)) == pytest.approx([1000])
    with pytest.raises(InputError, match="too few recent values to set the TAC for 2014"):
        CMP1(TARGETS)(observed(a=silent, b=silent))


@pytest.mark.parametrize(
    "wrong", [{"targets": {}}, {"targets": {"a": 0}}, {"max_change": 15}, {"cut_full": 0.8}]
)
def test_impossible_controls_are_refused(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        CMP2(**{"targets": TARGETS} | wrong)
