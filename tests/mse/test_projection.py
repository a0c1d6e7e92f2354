from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from hypothesis.extra.numpy import arrays

from sbtgeo import InputError, ModelError
from sbtgeo.mse import CMP1, ConstantCatch, Projection, Unreported, performance, project, tune
from sbtgeo.mse.population import next_year
from sbtgeo.mse.procedures import procedures_from

RULE = CMP1({"longline_cpue": 0.7, "spawner_survey": 0.7})


def unfished(fit):
    population = fit.design.population
    recruits = fit.unfished_t[0] / population.spawning_per_recruit
    return replace(fit, next_numbers=recruits * population.unfished_per_recruit)


def watching(seen, tac=5000):
    def procedure(data):
        seen.append(data)
        return tac

    return procedure


def test_an_unfished_stock_stays_at_equilibrium(fit):
    run = project(unfished(fit), ConstantCatch(0), deterministic=True)
    np.testing.assert_allclose(run.over_unfished, 1, rtol=1e-12)


@pytest.mark.parametrize("name", ["RC", "S2a"])
def test_the_projection_replays_the_assessments_history(published_fits, name):
    """The dynamics are written twice: on a tape for fitting, and in NumPy for projecting."""
    fit = published_fits[name]
    design, history = fit.design, fit.history.set_index("year")
    population, indices = design.population, fit.index_fit.set_index(["index", "year"])["fitted"]
    numbers = fit.numbers.to_numpy()[:1]
    for t, (year, catch) in enumerate(fit.stock.catch.iterrows()):
        assert numbers[0] == pytest.approx(fit.numbers.to_numpy()[t], rel=2e-3)
        gear = population.gear(fit.selectivity.to_numpy()[design.curve_of[t]])
        z, _ = population.fish(numbers, gear, catch.to_numpy()[None], 5)
        spawning = population.spawning(numbers, z)
        assert spawning[0] == pytest.approx(history.at[year, "spawning_t"], rel=2e-3)
        for series, index in fit.stock.settings.indices.items():
            if (series, year) in indices:
                abundance = population.abundance(index, design.fleets, gear, numbers, z)[0]
                expected = fit.index_errors.at[series, "q"] * abundance
                assert expected == pytest.approx(indices[series, year], rel=2e-3)
        recruits = history["recruits_n"].get(year + 1, fit.next_numbers[0])
        numbers = next_year(numbers, z, np.array([recruits]))
    assert numbers[0] == pytest.approx(fit.next_numbers, rel=2e-3)
    unfished = fit.unfished_t[fit.model.regimes(np.array([year + 1]))[0]]
    assert population.recruits(spawning[0], unfished) == pytest.approx(fit.next_numbers[0], 2e-3)


def test_recruitment_noise_is_unbiased(fit, changed):
    start = changed(unfished(fit), projection={"uncertain_ages": 0})
    run = project(start, ConstantCatch(0), simulations=4000)
    assert run.over_unfished[:, -1].mean() == pytest.approx(1, abs=0.01)
    assert run.over_unfished[:, -1].std() > 0.05
    assert np.ptp(run.spawning_t[:, 0]) == 0


def test_steepness_is_recruitment_at_a_fifth_of_unfished(fit):
    recruits = fit.design.population.recruits
    assert recruits(200.0, 1000.0) / recruits(1000.0, 1000.0) == pytest.approx(0.75)


@given(arrays(float, (4, 5), elements=st.floats(0, 2.9)), st.floats(-3, 3))
def test_the_catch_equation_is_inverted(published_fits, peak_f, scale):
    actual = published_fits["RC"]
    population = actual.design.population
    gear = population.gear(actual.selectivity.to_numpy()[actual.design.curve_of[-1]])
    numbers, f = np.tile(actual.next_numbers * 10**scale, (4, 1)), peak_f / gear.at_age.max(axis=1)
    z = population.mortality + f @ gear.at_age
    baranov = f * ((numbers * (1 - np.exp(-z)) / z) @ gear.weight.T)
    solved, caught = population.fish(numbers, gear, baranov, 3)
    np.testing.assert_allclose(solved, z, rtol=1e-3)
    np.testing.assert_allclose(caught, baranov)


def test_a_tac_that_the_stock_cannot_yield_is_recorded_as_shortfall(fit):
    run = project(fit, ConstantCatch(1e6), simulations=20, unreported=Unreported(0.5))
    assert (run.shortfall_t > 8e5).all()
    assert (run.catch_t[:, 0] > 1e4).all() and (run.catch_t >= 0).all()
    assert (run.spawning_t > 0).all()
    np.testing.assert_allclose(run.unreported_t, run.catch_t / 2)
    assert not project(fit, ConstantCatch(2000), simulations=20).shortfall_t.any()


def test_fixed_catches_come_first_and_data_arrive_two_years_late(published_fits):
    seen = []
    run = project(published_fits["RC"], watching(seen), simulations=3)
    assert run.tac_t[0, :6].tolist() == [13_500, 13_500, 16_142, 19_296, 23_155, 5000]
    assert (run.years[0], run.first_managed_year, run.years[-1]) == (2013, 2018, 2038)
    first = seen[0]
    assert (first.year, first.years[-1], first.previous_tac_t[0]) == (2018, 2016, 23_155)
    larval = first.indices["larval"][0]
    assert np.isnan(larval[first.years == 2008]) and larval[first.years == 2012] == 2.96
    assert np.isfinite(larval[-4:]).all()


def test_the_low_regime_returns_with_the_recruits_of_2020(published_fits):
    high, low = (
        project(published_fits[name], ConstantCatch(0), simulations=5) for name in ("S2a", "S2b")
    )
    differs = (high.spawning_t != low.spawning_t).any(axis=0)
    assert high.years[differs][0] == 2023  # when those fish first spawn, at age 4
    assert low.years[low.unfished_t < high.unfished_t][0] == 2020


def test_future_indices_have_the_fitted_catchability_and_error(fit):
    seen = []
    run = project(fit, watching(seen), simulations=2000)
    q, sd = fit.index_errors.loc["spawner_survey"]
    errors = np.log(seen[-1].indices["spawner_survey"][:, 40:] / (q * run.spawning_t[:, :-2]))
    assert errors.mean() == pytest.approx(0, abs=0.005)
    assert errors.std() == pytest.approx(sd, rel=0.02)


def test_every_procedure_meets_the_same_random_numbers(fit):
    def errors(tac, simulations=10, seed=0):
        seen = []
        run = project(fit, watching(seen, tac), simulations=simulations, seed=seed)
        return seen[-1].indices["spawner_survey"][:10, 40:] / run.spawning_t[:10, :-2]

    np.testing.assert_allclose(errors(0), errors(9000, simulations=25))
    assert not np.isclose(errors(0), errors(0, seed=1), atol=0).any()


@pytest.mark.parametrize("level", [Unreported(0.25), Unreported(tonnes=1000), Unreported(0.1, 600)])
def test_unreported_catch_kills_like_any_other_but_is_not_seen(fit, level):
    seen = []
    hidden = project(fit, watching(seen, 4000), simulations=10, unreported=level)
    declared = project(fit, ConstantCatch(5000), simulations=10)
    np.testing.assert_allclose(hidden.spawning_t, declared.spawning_t)
    np.testing.assert_allclose(hidden.unreported_t, 1000)
    assert (seen[-1].catch_t[:, 40:] == 4000).all() and (seen[-1].previous_tac_t == 4000).all()


def test_feedback_trades_catch_for_biomass(fit):
    def changes(procedure):
        runs = [
            project(fit, procedure, simulations=100, unreported=Unreported(s)) for s in (0.35, 0)
        ]
        medians = performance(runs[0], baseline=runs[1]).set_index("statistic")["median"]
        return medians["final_biomass_change"], medians["mean_catch_change"]

    biomass, catch = changes(RULE)
    assert biomass < 0 and catch < 0
    assert changes(ConstantCatch(3000))[1] == 0


@pytest.mark.parametrize("tac", [-1, np.nan, np.inf, None, [1, 2]])
def test_a_procedure_must_return_a_tac(fit, tac):
    with pytest.raises(InputError, match=r"The procedure .* for 2021"):
        project(fit, lambda data: tac, simulations=3)


def test_a_procedure_cannot_alter_the_record(fit):
    with pytest.raises(ValueError, match="read-only"):
        project(fit, lambda data: data.indices["spawner_survey"].fill(1), simulations=3)


def test_statistics_by_hand():
    run = Projection(
        years=np.array([2020, 2021, 2022]),
        first_managed_year=2021,
        spawning_t=np.array([[1.0, 30, 25], [1, 10, 20], [1, 50, 40]]),
        unfished_t=np.array([100.0, 100, 50]),
        tac_t=np.array([[10.0, 12, 12]] * 3),
        catch_t=np.array([[10.0, 12, 8]] * 3),
        unreported_t=np.zeros((3, 3)),
    )
    table = performance(run, limit=0.2).set_index("statistic")
    assert table["median"].to_dict() == pytest.approx(
        {
            "mean_catch_t": 10,
            "catch_variation": 6 / 22,
            "mean_unreported_t": 0,
            "mean_shortfall_t": 2,
            "final_biomass_t": 25,
            "final_over_unfished": 0.5,
            "lowest_over_unfished": 0.3,
            "probability_below_limit": 1 / 3,
            "probability_shortfall": 1,
        }
    )
    assert table.loc["final_biomass_t", ["lower", "upper"]].tolist() == [20.25, 39.25]


def test_tuning_meets_the_probability_in_futures_that_it_has_not_seen(fit):
    aim = {"biomass": 0.4, "probability": 0.7, "simulations": 1000}
    tuned = tune(fit, ConstantCatch, (0, 30_000), **aim)
    assert 0.7 <= tuned.probability < 0.71
    fresh = project(fit, tuned.procedure, simulations=3000, seed=9)
    assert (fresh.over_unfished[:, -1] >= 0.4).mean() == pytest.approx(0.7, abs=0.04)
    allowing = tune(fit, ConstantCatch, (0, 30_000), unreported=Unreported(0.25), **aim)
    assert allowing.value == pytest.approx(tuned.value / 1.25, rel=0.01)
    with pytest.raises(ModelError, match=r"70\.0% is not between them"):
        tune(fit, ConstantCatch, (0, 10), **aim)


def test_the_papers_findings(published_fits):
    """Each as the documentation states it."""

    def lowest(name, procedure, **how):
        run = project(published_fits[name], procedure, simulations=200, **how)
        return performance(run).set_index("statistic").at["lowest_over_unfished", "median"]

    def unsafe(tonnes):
        return [
            n for n in published_fits if lowest(n, ConstantCatch(tonnes), deterministic=True) < 0.2
        ]

    assert unsafe(15_000) == []
    assert len(unsafe(30_000)) >= 2
    rules = procedures_from(published_fits["RC"].stock.settings)
    assert lowest("S1", rules["CMP1_30000"]) > lowest("S1", rules["CMP1_40000"])
    assert lowest("S2b", rules["CMP2_30000"]) > lowest("S2b", rules["CMP1_30000"])


def test_future_errors_follow_equation_c8(published_fits):
    """The paper's CVs of 0.75 and 0.81 give 0.668 and 0.710; S2 adds 0.25 to the longline's."""
    errors = [
        published_fits[name].future_index_sd(index)
        for name, index in (("RC", "jpll_nea1"), ("RC", "larval"), ("S2a", "jpll_nea1"))
    ]
    assert errors == pytest.approx([0.668, 0.710, 0.713], abs=0.001)
    seen = []
    project(published_fits["RC"], watching(seen), simulations=4000)
    first = seen[0].indices["larval"][:, seen[0].years == 2013]
    assert np.log(first).std() == pytest.approx(0.710, rel=0.04)


def test_stock_recruit_residuals_are_the_fitted_ones(published_fits):
    fit = published_fits["S2a"]
    fitted = fit.parameters[fit.parameters["parameter"].str.contains("residual")]["estimate"]
    table = fit.stock_recruit
    assert table["residual"].tolist() == pytest.approx(fitted.tolist(), abs=1e-8)
    assert table.groupby("regime")["year"].min().tolist() == [1951, 1983]
