"""Random intercepts under a log link must not lose catch."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sbtgeo as sg


def trips(family, count=500, sets=2):
    """Few sets a trip, so that each trip's intercept is shrunk a long way."""
    rng = np.random.default_rng(4)
    trip = np.repeat(np.arange(count), sets)
    mean = 100 * np.exp(rng.normal(0, 0.7, count))[trip]
    scatter = {"gamma": rng.gamma(1, 1, len(trip)), "lognormal": rng.lognormal(-0.5, 1, len(trip))}
    catch = mean * scatter[family]
    return pd.DataFrame({"trip": trip, "year": 2001 + trip % 5, "catch_kg": catch, "true_kg": mean})


@pytest.mark.parametrize("family", ["gamma", "lognormal"])
def test_the_total_is_the_true_one(family):
    sets = trips(family, count=1500)
    model = sg.DeltaGLM("1", "(1 | year:trip)", family=family).fit(sets)
    total = model.predict(sets)["expected"].sum()
    assert total == pytest.approx(sets["true_kg"].sum(), rel=0.05)
    assert model.draws(sets, 50).sum(axis=1).mean() == pytest.approx(total, rel=0.03)


def test_at_the_mode_the_total_is_too_low():
    sets = trips("gamma")
    model = sg.DeltaGLM("1", "(1 | trip)", bias_correction=False).fit(sets)
    assert model.predict(sets)["expected"].sum() < 0.88 * sets["catch_kg"].sum()


def test_each_trip_against_its_posterior_mean_by_quadrature():
    sets = trips("gamma", sets=3)
    model = sg.DeltaGLM("1", "(1 | trip)").fit(sets)
    sd = model.parameters_.query("parameter == 'sd'")["estimate"].item()
    intercept = model.coefficients_.query("part == 'positive'")["estimate"].item()

    effects = np.linspace(-5, 5, 501)
    means = np.exp(intercept + effects)
    catches = sets["catch_kg"].to_numpy().reshape(-1, 3, 1)
    likelihood = stats.gamma.pdf(catches, model.shape_, scale=means / model.shape_).prod(axis=1)
    posterior = likelihood * stats.norm.pdf(effects, scale=sd)
    exact = posterior @ means / posterior.sum(axis=1)

    predicted = model.predict(sets.drop_duplicates("trip"))["positive"]
    np.testing.assert_allclose(predicted, exact, rtol=0.02)


def test_intercepts_that_explain_nothing_change_nothing():
    sets = trips("gamma", count=10, sets=3)
    twice = pd.concat([sets.assign(copy="a"), sets.assign(copy="b")])
    plain, mixed = (
        sg.DeltaGLM("1", formula).fit(twice).predict(twice)["expected"]
        for formula in ("C(trip)", "C(trip) + (1 | copy)")
    )
    np.testing.assert_allclose(mixed, plain, rtol=0.002)
