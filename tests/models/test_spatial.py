import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import sbtgeo as sg
from sbtgeo.models.formula.design import Design
from sbtgeo.models.glm.families import Binomial, Gamma
from sbtgeo.models.glm.fixed_effects import FixedEffects
from sbtgeo.models.laplace import search
from sbtgeo.models.laplace.block_cholesky import Arrow, Cholesky, Shape
from sbtgeo.models.laplace.likelihood import Laplace
from sbtgeo.models.spatial.fields import Term
from sbtgeo.simulate.fields import TRUTH, _matern, simulate_fields


def model(**settings):
    return sg.SpatialDeltaGLM("1", "1", "log(hooks)", **settings)


@pytest.fixture(scope="module")
def world():
    return simulate_fields(0)


@pytest.fixture(scope="module")
def fished(world):
    """A third of the strata, and none in the east."""
    return world[~world["lon"].between(-150, 0)].sample(frac=0.4, random_state=0)


@pytest.fixture(scope="module")
def fit(fished):
    return model().fit(fished)


@pytest.fixture(scope="module")
def small():
    rows = simulate_fields(1, years=3, width=20).sample(260, random_state=0)
    return rows.assign(quarter=(rows["month"] + 2) // 3, boat=np.arange(260) % 3)


@pytest.mark.parametrize("shape", [Shape(4, 3, 2), Shape(1, 3, 2), Shape(0, 0, 3)])
def test_the_arrow_against_dense_algebra(shape):
    rng = np.random.default_rng(0)
    year = np.r_[np.repeat(np.arange(shape.years), shape.block), [np.nan] * shape.border]
    pattern = ~(abs(year[:, None] - year) > 1)
    noise = rng.normal(size=pattern.shape)
    dense = (noise + noise.T) * pattern + 12 * np.eye(shape.size)
    arrow, stored = Arrow(shape), np.nonzero(~(abs(year[:, None] - year) > 0))
    arrow.flat[shape.positions(*stored)] = dense[stored]
    for t, lower in enumerate(arrow.lower):
        lower[:] = dense[np.ix_(year == t + 1, year == t)]

    factor, inverse, unit = Cholesky(arrow), np.linalg.inv(dense), np.eye(shape.size)
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(dense)[1])
    assert factor.solve(unit) == pytest.approx(inverse)
    assert factor.colour(unit) @ factor.colour(unit).T == pytest.approx(inverse)
    assert factor.inverse().flat[shape.positions(*stored)] == pytest.approx(inverse[stored])
    places = np.flatnonzero(~(year < shape.years - 1))[::2]
    assert factor.inverse().among(places) == pytest.approx(inverse[np.ix_(places, places)])
    assert factor.solve(noise[0]) == pytest.approx(inverse @ noise[0])
    for t, lower in enumerate(factor.inverse().lower):
        assert lower == pytest.approx(inverse[np.ix_(year == t + 1, year == t)])


@pytest.mark.parametrize("smoothness", [0.5, 1.5, 2.5])
@pytest.mark.parametrize("family", [Binomial(), Gamma()], ids=lambda family: family.name)
def test_the_gradient_against_finite_differences(small, family, smoothness):
    rows = small[small["catch_kg"] > 0] if family.has_dispersion else small
    y = rows["catch_kg"] if family.has_dispersion else 1.0 * (rows["catch_kg"] > 0)
    terms = [
        Term("fixed", smoothness=smoothness),
        Term("boat", ("boat",), by=("year",)),
        Term("yearly", by=("year",), smoothness=smoothness, ar1=True),
        Term("seasonal", by=("quarter",), smoothness=smoothness),
    ]
    effects = FixedEffects(Design("log(hooks)", None, rows), y.to_numpy(), family)
    laplace = Laplace(effects, family, terms, rows)

    def mode(theta):
        return laplace.mode(search.natural_scale(laplace.keys, theta))

    theta = search.free_scale(laplace.keys, [1.2 * search.RANGES[k][1] for _, k in laplace.keys])
    steps = 1e-3 * np.eye(len(theta))
    numeric = [(mode(theta + h).objective - mode(theta - h).objective) / 2e-3 for h in steps]
    assert list(laplace.slopes(mode(theta)).gradient.values()) == pytest.approx(numeric, abs=2e-3)


def test_likelihood_and_kriging_against_a_dense_gaussian_process(small):
    """The same Laplace approximation, written over the rows instead of the effects."""
    rows = small[small["catch_kg"] > 0]
    new = pd.DataFrame(
        {"lon": [172.5, -160, 177.5], "lat": [-37.5, -30, -42.5], "year": [2002, 2001, 2006]}
    )
    new = new.assign(quarter=[1, 2, 3], hooks=1.0)
    both = pd.concat([rows, new], ignore_index=True)
    lag = abs(both["year"].to_numpy()[:, None] - both["year"].to_numpy())
    season = both["quarter"].to_numpy()[:, None] == both["quarter"].to_numpy()
    ties = {"fixed": 1, "yearly": TRUTH["yearly correlation"] ** lag, "seasonal": season}
    vague = 1e5  # the intercept's variance
    full = vague + sum(
        TRUTH[f"{name} sd"] ** 2 * _matern(both, TRUTH[f"{name} range_km"]) * tie
        for name, tie in ties.items()
    )
    prior, across = full[:-3, :-3], full[-3:, :-3]

    k, rate = TRUTH["shape"], (rows["catch_kg"] / rows["hooks"]).to_numpy()
    eta = np.log(rate)
    for _ in range(50):
        w = k * rate * np.exp(-eta)
        pull = np.linalg.solve(prior + np.diag(1 / w), eta + (w - k) / w)
        eta = prior @ pull
    likelihood = stats.gamma.logpdf(
        rows["catch_kg"], k, scale=rows["hooks"] * np.exp(eta) / k
    ).sum()
    likelihood -= eta @ pull / 2 + np.linalg.slogdet(np.eye(len(w)) + prior * w)[1] / 2
    variance = np.diag(full[-3:, -3:] - across @ np.linalg.solve(prior + np.diag(1 / w), across.T))

    ours = model(hold=TRUTH).fit(small)
    assert ours.positive_.log_likelihood == pytest.approx(
        likelihood + np.log(2 * np.pi * vague) / 2, abs=1e-3
    )
    assert ours.predict(new)["log_sd"].tolist() == pytest.approx(np.sqrt(variance), rel=1e-3)


def test_the_search_finds_what_a_general_optimiser_does(small):
    def likelihood(log_sd):
        hold = TRUTH | {"fixed sd": np.exp(log_sd)}
        hold = {name: hold[name] for name in ("fixed sd", "fixed range_km", "anisotropy", "shape")}
        return model(fields="fixed", hold=hold).fit(small).positive_.log_likelihood

    best = optimize.minimize_scalar(
        lambda x: -likelihood(x), bounds=(-3, 2), options={"xatol": 0.01}
    )
    hold = {name: TRUTH[name] for name in ("fixed range_km", "anisotropy", "shape")}
    assert model(fields="fixed", hold=hold).fit(small).positive_.log_likelihood == pytest.approx(
        -best.fun, abs=0.01
    )


def test_parameters_are_recovered():
    fits = [
        model().fit(simulate_fields(seed).sample(frac=0.4, random_state=0)) for seed in range(4)
    ]
    found = pd.concat(fit.parameters_ for fit in fits)
    names = (found["effect"] + " " + found["parameter"]).str.removeprefix("all ")
    medians = found["estimate"].groupby(names.to_numpy()).median()
    for name, truth in TRUTH.items():
        assert medians[name] == pytest.approx(truth, rel=0.3), name


def test_uncertainty_widens_away_from_the_data(fit):
    east = pd.DataFrame(
        {"lon": [-152.5, -147.5, -137.5, -90], "lat": -37.5, "year": 2004, "month": 5, "hooks": 1}
    )
    later = east.iloc[[0] * 3].assign(year=[2008, 2009, 2020])
    for rows in (east, later):
        assert (np.diff(fit.predict(rows)["log_sd"]) > 0).all()


def test_no_seam_at_180(small):
    turned = small.assign(lon=(small["lon"] + 100) % 360)
    here, there = (model(fields=["fixed"]).fit(rows).predict(rows) for rows in (small, turned))
    pd.testing.assert_frame_equal(here, there, rtol=1e-4)


def test_predictions_are_the_mean_of_the_draws_and_cover_the_truth(fit, world):
    unfished = world[world["lon"].between(-150, 0) & (world["month"] == 5)]
    totals = fit.draws(unfished, 1000, seed=1).sum(axis=1)
    predicted = fit.predict(unfished)
    assert totals.mean() == pytest.approx(predicted["expected"].sum(), rel=0.04)
    assert np.quantile(totals, 0.01) < unfished["expected_kg"].sum() < np.quantile(totals, 0.99)


def test_residuals_are_normal_only_under_the_right_model(fit, fished):
    assert stats.kstest(fit.residuals(fished), special.ndtr).pvalue > 0.01
    flat = sg.DeltaGLM("1", "1", "log(hooks)").fit(fished)
    assert stats.kstest(flat.residuals(fished), special.ndtr).pvalue < 0.001


def test_without_fields_it_is_the_factor_model(fished):
    plain = sg.DeltaGLM("1", "1", "log(hooks)").fit(fished).predict(fished)
    assert model(fields=[]).fit(fished).predict(fished)["expected"].tolist() == pytest.approx(
        plain["expected"].tolist(), rel=2e-3
    )


def test_an_effect_that_is_not_there_ends_at_its_bound(small):
    twins = pd.concat([small.assign(twin="a"), small.assign(twin="b")], ignore_index=True)
    found = model(fields=[], random=["twin"]).fit(twins).parameters_
    assert found.query("parameter == 'sd'")["note"].tolist() == ["at a bound"] * 2


def test_faults(small, monkeypatch):
    with pytest.raises(sg.ModelError, match="year = 2009 was never seen"):
        sg.SpatialDeltaGLM("C(year)", "1", fields=[]).fit(small).predict(small.assign(year=2009))
    with pytest.raises(sg.InputError, match='no column "lat"'):
        model().fit(small.drop(columns="lat"))
    with pytest.raises(sg.InputError, match="A name in hold"):
        model(hold={"range": 1})
    monkeypatch.setattr(search, "MAX_STEPS", 1)
    with pytest.raises(sg.ModelError, match="did not converge"):
        model().fit(small)
