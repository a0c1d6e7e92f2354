"""Fields on knots: single sets at their own positions."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import sbtgeo as sg
from sbtgeo.errors import collected_notes
from sbtgeo.models.laplace import search
from sbtgeo.models.spatial.knots import Lattice
from sbtgeo.simulate.fields import simulate_fields


def true_log_rate(frame):
    return np.sin(frame["lon"] % 360 / 6) - ((frame["lat"] + 40) / 6) ** 2


@pytest.fixture(scope="module")
def sets():
    """On both sides of 180°, with more positions than a field can have."""
    rng, n = np.random.default_rng(0), 4000
    frame = pd.DataFrame({"lon": (rng.uniform(160, 200, n) + 180) % 360 - 180})
    frame = frame.assign(lat=rng.uniform(-45, -35, n), depth=rng.uniform(0, 1, n))
    mean = np.exp(true_log_rate(frame) + np.sin(5 * frame["depth"]))
    return frame.assign(catch_kg=rng.gamma(4, mean / 4) * (rng.random(n) < 0.8), mean=mean)


@pytest.fixture(scope="module")
def model(sets):
    return sg.SpatialDeltaGLM("1", "s(depth)", fields="fixed").fit(sets)


@given(st.floats(-180, 179.999), st.floats(-70, 0), st.floats(20, 1500))
def test_interpolation_gives_back_the_position(lon, lat, spacing_km):
    lattice = Lattice.spaced(spacing_km, np.array([lat]))
    knots, strip = lattice.interpolation(np.array([lon]), np.array([lat]))
    weights = strip.matrix(len(knots)).toarray()[0]
    east = (knots.get_level_values("lon") - lon + 180) % 360 - 180
    assert weights.min() >= 0 and weights.sum() == pytest.approx(1)
    assert weights @ east == pytest.approx(0, abs=1e-9)
    assert weights @ knots.get_level_values("lat") == pytest.approx(lat)


def test_the_field_and_the_smooth_are_recovered(model, sets):
    assert 100 < len(model.knots_) <= 350 and not model.caveats_
    predicted = model.predict(sets)
    miss = np.log(predicted["positive"] / sets["mean"])
    assert miss.std() < 0.07
    assert 0.8 < np.mean(abs(miss) < 1.645 * predicted["log_sd"]) < 0.99


def test_there_is_no_seam_and_doubt_grows_beyond_the_knots(model):
    rows = pd.DataFrame({"lon": [179.9999, -180, 180.0001, -155, -145], "lat": -40, "depth": 0.5})
    predicted = model.predict(rows)
    np.testing.assert_allclose(predicted[1:3], predicted[:2], rtol=1e-4)
    assert predicted["log_sd"][2:].is_monotonic_increasing
    rows = rows[2:4]
    spread = np.log(model.draws(rows, 500)).std(axis=0)
    np.testing.assert_allclose(spread, predicted["log_sd"][2:4], rtol=0.15)


def test_the_spacing_acts_and_is_checked(sets):
    rough = sets.assign(catch_kg=sets["catch_kg"] * np.exp(np.sin(sets["lon"] % 360 / 1.5)))
    with collected_notes() as notes:
        coarse = sg.SpatialDeltaGLM("1", "1", fields="fixed", knot_spacing_km=400).fit(rough)
    assert "coarse_knots" in [note.code for note in notes]
    assert np.diff(np.unique(coarse.knots_["lat"])) == pytest.approx(400 / 111.2, rel=1e-3)
    with pytest.raises(sg.InputError, match="wider spacing"):
        sg.SpatialDeltaGLM("1", "1", fields="fixed", knot_spacing_km=20).fit(sets)
    with pytest.raises(sg.InputError, match="needs a field"):
        sg.SpatialDeltaGLM("1", "1", fields=[], knot_spacing_km=200)


def test_a_model_of_cells_predicts_any_number_of_positions(sets):
    cells = sets.assign(lon=sets["lon"] // 5 * 5, lat=sets["lat"] // 5 * 5)
    model = sg.SpatialDeltaGLM("1", "1", fields="fixed", hold={"fixed range_km": 1500}).fit(cells)
    assert model.knots_.empty
    pd.testing.assert_frame_equal(model.predict(sets[:1700])[:5], model.predict(sets[:5]))


def test_the_working_model_leads_fields_to_the_same_fit(monkeypatch):
    sets = simulate_fields(seed=0).sample(1500, random_state=0)
    model = sg.SpatialDeltaGLM("1", "1", "log(hooks)", fields=["fixed", "yearly"])
    plain = model.fit(sets).convergence_
    expected = model.predict(sets)["expected"].to_numpy()

    monkeypatch.setattr(search, "_MANY_ROWS", 0)
    monkeypatch.setattr(search, "_ROWS_PER_EFFECT", 0)
    quick = model.fit(sets).convergence_
    assert quick["steps"].sum() < plain["steps"].sum()
    assert quick["log_likelihood"].tolist() == pytest.approx(
        list(plain["log_likelihood"]), abs=0.01
    )
    assert model.predict(sets)["expected"].to_numpy() == pytest.approx(expected, rel=0.02)
