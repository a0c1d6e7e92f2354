"""The correction for turnover acts only where the levels overlap in time."""

import numpy as np
import pandas as pd
import pytest

import sbtgeo as sg
from sbtgeo.errors import collected_notes


def index_and_codes(vessel, time, stray_year=None):
    """The stock falls smoothly by 20% a year, and the vessels are alike."""
    rng = np.random.default_rng(1)
    mean = np.exp(rng.normal(0, 0.15, vessel.max() + 1)[vessel] - 0.2 * time)
    sets = pd.DataFrame({"year": 2001 + time // 1, "vessel": vessel})
    sets = sets.assign(catch_kg=rng.gamma(10, mean / 10))[(time >= 0) & (time < 8)]
    if stray_year:
        sets.iloc[0, 0] = stray_year
    with collected_notes():
        model = sg.DeltaGLM("1", "factor(year) + (1 | vessel)").fit(sets)
        as_fitted = sg.abundance_index(model, sets, 0, turnover=False)["index"]
    with collected_notes() as notes:
        index = sg.abundance_index(model, sets, 0)["index"]
    return index, as_fitted, {note.code for note in notes} - {"turnover"}


@pytest.mark.parametrize(("stay", "is_corrected"), [(0.3, False), (1.5, False), (5, True)])
def test_short_stays_are_not_corrected(stay, is_corrected):
    rng = np.random.default_rng(0)
    vessel = rng.integers(0, 100, 1500)
    time = np.linspace(-stay, 8, 100)[vessel] + rng.uniform(0, stay, 1500)
    index, as_fitted, codes = index_and_codes(vessel, time)
    assert index.equals(as_fitted) != is_corrected
    assert codes == (set() if is_corrected else {"turnover_unknown"})
    assert np.polyfit(range(8), np.log(index), 1)[0] == pytest.approx(-0.2, abs=0.025)

    index, as_fitted, _ = index_and_codes(vessel, time, stray_year=2030)
    assert index.equals(as_fitted) != is_corrected


def test_a_fleet_that_is_replaced_at_once_is_not_corrected():
    rng = np.random.default_rng(0)
    time = rng.uniform(0, 8, 1500)
    vessel = rng.integers(0, 30, 1500) + 30 * (time >= 4)
    vessel[:6] = (vessel[:6] + 30) % 60  # a few mistyped vessels are no link
    index, as_fitted, codes = index_and_codes(vessel, time)
    assert index.equals(as_fitted) and codes == {"fleet_replaced"}
