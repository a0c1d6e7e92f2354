import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from scipy.stats import norm

from sbtgeo import InputError, ModelError
from sbtgeo.mse import ConstantCatch, assess, assess_all, evaluate, project, read_stock
from sbtgeo.mse.assessment import search
from sbtgeo.mse.assessment.design import StockDesign, pool
from sbtgeo.mse.assessment.likelihood import Likelihood
from sbtgeo.mse.population import next_year
from sbtgeo.mse.settings import Fleet, Index, IndexWeight, OperatingModel
from sbtgeo.simulate.stock import simulate_stock


def test_spawning_biomass_is_recovered(changed):
    errors, covered = [], []
    for seed in range(8):
        stock, truth = simulate_stock(seed, years=25)
        assessed = assess(changed(stock, fitting={"starts": 1}))
        assert assessed.convergence.converged
        history, true = assessed.history, truth["spawning_t"]
        errors.append(abs(history["spawning_t"] / true - 1))
        covered.append(true.between(history["spawning_lower_t"], history["spawning_upper_t"]))
    assert np.median(errors) < 0.10
    assert np.mean(covered) > 0.8


def test_nearly_exact_data_give_nearly_the_truth(changed):
    stock, truth = simulate_stock(3, index_sd=0.005, fish_measured=10**6)
    assessed = assess(changed(stock, fitting={"starts": 1}))
    np.testing.assert_allclose(assessed.history["spawning_t"][15:], truth["spawning_t"][15:], 0.03)


@pytest.mark.parametrize("name", ["S1", "S2a"])
def test_the_gradient_matches_finite_differences(published_fits, name):
    likelihood = Likelihood(published_fits[name].design, published_fits[name].model)
    start = likelihood.parameters["start"].to_numpy()
    x = start + np.random.default_rng(0).uniform(0, 0.1, len(start))

    def value(at):
        return likelihood.state(at)["components"].sum()

    assert likelihood(x)[0] == pytest.approx(value(x))
    differences = [(value(x + step) - value(x - step)) / 2e-5 for step in 1e-5 * np.eye(len(x))]
    np.testing.assert_allclose(likelihood(x)[1], differences, rtol=1e-5, atol=1e-6)


def test_every_published_operating_model_converges(published_fits):
    assert list(published_fits) == ["RC", "S1", "S2a", "S2b"]
    for assessed in published_fits.values():
        assert assessed.convergence.problems == []
        assert assessed.history.notna().all(axis=None)
    low, high = published_fits["S2a"].unfished_t
    assert low < high  # as the paper found


def test_the_second_start_finds_the_large_stock_that_also_fits(published_fits, changed):
    assessed = assess(changed(published_fits["S2a"].stock, fitting={"starts": 2}), "S2a")
    usual, large = assessed.starts["spawning_t"]
    assert large > 10 * usual
    assert assessed.history["spawning_t"].iloc[-1] == pytest.approx(usual, rel=0.01)


def test_extra_weight_draws_the_fit_to_the_recent_indices(published_fits):
    def miss(name):
        recent = published_fits[name].index_fit.query("index == 'jpll_nea1' and year >= 2010")
        return abs(np.log(recent["observed"] / recent["fitted"])).sum()

    assert miss("S1") < miss("RC") / 2


def test_the_tape_agrees_with_the_equations_written_out(published_fits):
    """Replay S2a in NumPy, from its parameters alone."""
    assessed = published_fits["S2a"]
    design, population, stock = assessed.design, assessed.design.population, assessed.stock
    estimates = assessed.parameters.set_index("parameter")["estimate"]
    numbers, residuals = (
        assessed.numbers.to_numpy()[:1],
        estimates.filter(like="residual").to_numpy(),
    )
    expected, midyear = {name: [] for name in stock.indices}, {}
    for t, year in enumerate(design.years):
        np.testing.assert_allclose(numbers[0], assessed.numbers.loc[year], 2e-3)
        gear = population.gear(assessed.selectivity.to_numpy()[design.curve_of[t]])
        z, _ = population.fish(numbers, gear, stock.catch.to_numpy()[[t]], 5)
        midyear[year] = (numbers * np.exp(-z / 2))[0]
        for name, index in stock.settings.indices.items():
            expected[name].extend(population.abundance(index, design.fleets, gear, numbers, z))
        unfished = assessed.unfished_t[int(year + 1 >= 1983)]
        deviation = np.exp(residuals[t] - 0.5**2 / 2) if t < len(residuals) else 1
        recruits = population.recruits(population.spawning(numbers, z), unfished) * deviation
        numbers = next_year(numbers, z, recruits)
    np.testing.assert_allclose(numbers[0], assessed.next_numbers, 2e-3)

    misses = np.log(stock.indices / pd.DataFrame(expected, design.years))
    misses -= misses.mean()
    sd = misses.std(ddof=0)
    b15 = (np.log(sd) + misses**2 / (2 * sd**2)).sum().sum()
    assert assessed.components["indices"] == pytest.approx(b15, abs=0.01)
    assert assessed.components["recruitment"] == pytest.approx(sum(residuals**2) / (2 * 0.5**2))

    b17 = 0
    for position, fleet in enumerate(design.fleets):
        seen, fitted = [], []
        for sample in (s for s in design.samples if s.fleet == fleet):
            curve = assessed.selectivity.iloc[design.curve_of[sample.year - 1950, position]]
            fish = sample.groups @ (curve * (midyear[sample.year] @ population.age_length))
            seen.extend(sample.observed)
            fitted.extend(fish / fish.sum())
        squares = seen * np.log(np.divide(seen, fitted)) ** 2
        b17 += np.sum(np.log(squares.mean()) / 2 + squares / (2 * squares.mean()))
    assert assessed.components["lengths"] == pytest.approx(0.5 * b17, abs=0.05)


def test_the_initial_state_follows_b12_and_b13(tuna, changed):
    one_curve = replace(tuna, catch=tuna.catch.assign(surface=0.0))
    design = StockDesign(changed(one_curve, fitting={"initial_ages": 2}))
    likelihood = Likelihood(design, OperatingModel())
    table = likelihood.parameters
    state = likelihood.state(table["start"].mask(table["block"] == "phi", 0.3).to_numpy())
    selected = design.population.age_length @ state["selectivity"][1]
    survival = np.exp(-design.population.mortality) * (1 - 0.3 * selected / selected.max())
    numbers = state["numbers"][0]
    np.testing.assert_allclose(numbers[2:-1], numbers[1:-2] * survival[1:-2])
    assert numbers[-1] == pytest.approx(numbers[-2] * survival[-2] / (1 - survival[-1]))


def test_the_age_length_matrix_by_hand(folder):
    population = StockDesign(read_stock(folder)).population
    np.testing.assert_allclose(population.age_length.sum(axis=1), 1)
    mean = 319 * (1 - np.exp(-0.093 * (8 + 0.97)))  # age 8 is halfway, so its CV is 0.15
    share = np.diff(norm.cdf([180, 190], mean, 0.15 * mean))[0]
    assert population.age_length[7, 15] == pytest.approx(share)
    weights = [2.95e-5 * 95**2.899, 1.96e-5 * 105**3.009]
    np.testing.assert_allclose(1000 * population.weight_at_length[6:8], weights)


@given(st.lists(st.integers(0, 1000) | st.none(), min_size=1, max_size=30))
def test_pooling_keeps_every_known_fish_and_leaves_no_small_group(counts):
    fish = np.array(counts, dtype=float)
    groups, total = pool(fish, 0.02), np.nansum(fish)
    assert (groups.sum(axis=0) == ~np.isnan(fish) * (total > 0)).all()
    assert (groups @ np.nan_to_num(fish) >= 0.02 * total).all()


def test_an_unknown_bin_is_not_read_as_zero(tuna, fit):
    lengths = tuna.lengths.copy()
    lengths.loc["longline", 150.0] = np.nan  # the commonest size
    assessed = assess(replace(tuna, lengths=lengths))
    np.testing.assert_allclose(assessed.history["spawning_t"], fit.history["spawning_t"], 0.08)
    assert "longline are unknown in 40" in assessed.design.notes[0]


def test_a_weight_of_two_doubles_an_index(tuna):
    def indices(*weights):
        likelihood = Likelihood(StockDesign(tuna), OperatingModel(index_weights=weights))
        return likelihood.state(likelihood.parameters["start"].to_numpy())["components"][0]

    assert indices(*(IndexWeight(name, 2) for name in tuna.indices)) == pytest.approx(2 * indices())


def test_additional_variance_widens_an_index_error(tuna, changed):
    indices = tuna.settings.indices | {"spawner_survey": Index("spawning_biomass", None, 0.5)}
    errors = assess(changed(tuna, indices=indices)).index_errors["sd"]
    assert errors["spawner_survey"] == pytest.approx(np.hypot(0.2, 0.5), abs=0.03)


def test_periods_without_lengths_borrow_and_say_so(folder, changed):
    stock = read_stock(folder)
    design = StockDesign(stock)
    assert str(design.curves[design.curve_of[-1, 2]]) == "purse_seine 1981–1984"
    assert any("rests on 1 year" in note and "63% of every" in note for note in design.notes)
    seine = replace(stock.settings.fleets["purse_seine"], borrows_from="longline")
    design = StockDesign(changed(stock, fleets=stock.settings.fleets | {"purse_seine": seine}))
    assert design.curve_of[-1, 2] == design.curve_of[-1, 1]


def test_layouts_that_cannot_be_fitted_are_refused(tuna, changed):
    with pytest.raises(InputError, match=r"fleets\.surface\.borrows_from"):
        assess(replace(tuna, lengths=tuna.lengths.drop("surface")))
    with pytest.raises(InputError, match="longline_cpue runs across a change"):
        assess(changed(tuna, fleets=tuna.settings.fleets | {"longline": Fleet(0.6, (2000,))}))
    with pytest.raises(InputError, match="Choose from: base"):
        assess(tuna, "RC")


def test_a_failed_fit_is_reported_and_never_projected(tuna, monkeypatch):
    monkeypatch.setattr(search, "_MOST_ITERATIONS", 2)
    monkeypatch.setattr(search, "_HESSIANS", 0)
    assessed = assess(tuna)
    assert "FAILED" in repr(assessed)
    with pytest.raises(ModelError, match="not projected: the largest gradient"):
        project(assessed, ConstantCatch(1000))
    with pytest.raises(ModelError, match="not projected"):
        evaluate(tuna, simulations=5)


def test_a_flat_likelihood_has_no_intervals(tuna, monkeypatch):
    monkeypatch.setattr(Likelihood, "_weak_penalties", lambda self, x: 0)
    monkeypatch.setattr(Likelihood, "_length_likelihood", _without(Likelihood._length_likelihood))
    monkeypatch.setattr(Likelihood, "_index_likelihood", _without(Likelihood._index_likelihood))
    assessed = assess(tuna)
    assert "the Hessian is not positive definite" in assessed.convergence.problems
    assert assessed.history["spawning_lower_t"].isna().all()


def _without(component):
    return lambda self: 0 * component(self)


def test_without_casadi_the_package_imports_and_fitting_names_the_extra():
    script = (
        "import sys; sys.modules['casadi'] = None\n"
        "import sbtgeo.mse, sbtgeo.mse.report, sbtgeo.simulate.stock as s\n"
        "sbtgeo.mse.assess(s.simulate_stock().stock)"
    )
    error = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert "InputError: Fitting a stock needs CasADi" in error
    assert "sbtgeo[mse]" in error


def test_a_regime_that_returns_at_once_gives_its_own_first_recruits(changed):
    lasts = OperatingModel(regime_shifts=(2012,))
    models = {"lasts": lasts, "returns": replace(lasts, future_regimes={2021: 1})}
    stock = changed(simulate_stock(2, 15).stock, operating_models=models, fitting={"starts": 1})
    fits = assess_all(stock)
    spawners = fits["returns"].history["spawning_t"].iloc[-1]
    for name, regime in (("lasts", 1), ("returns", 0)):
        expected = fits[name].design.population.recruits(spawners, fits[name].unfished_t[regime])
        assert fits[name].next_numbers[0] == pytest.approx(expected)
