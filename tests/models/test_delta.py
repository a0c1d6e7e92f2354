import joblib
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import sparse, stats

import sbtgeo as sg
from sbtgeo.models.glm import newton
from sbtgeo.models.glm.families import Binomial
from sbtgeo.nonmember import catch_model


@pytest.fixture(scope="module")
def sets():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "boat": rng.choice(list("abc"), 600),
            "depth": rng.normal(size=600),
            "hooks": rng.uniform(1, 5, 600),
        }
    )
    caught = rng.random(600) < stats.logistic.cdf(frame["depth"] + (frame["boat"] == "b"))
    mean = frame["hooks"] * np.exp(1 + 0.4 * frame["depth"] - 0.5 * (frame["boat"] == "c"))
    return frame.assign(kg=caught * rng.gamma(2, mean / 2))


def fit(frame, presence="C(boat) + depth", positive="C(boat) + depth", **settings):
    return sg.DeltaGLM(presence, positive, "log(hooks)", **settings).fit(frame, "kg")


def test_coefficients_likelihood_and_aic_against_statsmodels_and_scipy(sets):
    model, positives = fit(sets), sets[sets["kg"] > 0]
    logit = smf.glm("I(1 * (kg > 0)) ~ C(boat) + depth", sets, family=sm.families.Binomial()).fit()
    family, offset = sm.families.Gamma(sm.families.links.Log()), np.log(positives["hooks"])
    gamma = smf.glm("kg ~ C(boat) + depth", positives, family=family, offset=offset).fit(tol=1e-13)
    for part, theirs in (("presence", logit), ("positive", gamma)):
        ours = model.coefficients_.query("part == @part")
        assert ours["term"].tolist() == theirs.params.index.tolist()
        assert ours["estimate"].tolist() == pytest.approx(theirs.params.tolist(), abs=1e-6)
        assert ours["std_error"].tolist() == pytest.approx(theirs.bse.tolist(), rel=1e-4)
        assert model.deviance_[part] == pytest.approx(theirs.deviance)

    shapes = np.linspace(1, 4, 3001)[:, None]
    profile = stats.gamma.logpdf(positives["kg"], shapes, scale=gamma.mu / shapes).sum(axis=1)
    assert model.shape_ == pytest.approx(shapes[profile.argmax(), 0], abs=1e-3)
    assert model.aic_ == pytest.approx(-2 * (logit.llf + profile.max()) + 2 * 9, abs=1e-3)


@pytest.mark.parametrize("family", ["gamma", "gaussian", "lognormal"])
def test_the_engines_agree(sets, family):
    formula = "C(boat) + ns(depth, 3)"
    ours, theirs = (
        fit(sets, formula, formula, family=family, engine=e) for e in ("newton", "statsmodels")
    )
    pd.testing.assert_frame_equal(ours.predict(sets), theirs.predict(sets), rtol=1e-5)


def test_the_lognormal_mean_and_likelihood(sets):
    positives = sets[sets["kg"] > 0]
    ols = smf.ols("np.log(kg / hooks) ~ C(boat) + depth", positives).fit()
    median = positives["hooks"] * np.exp(ols.fittedvalues)
    corrected, plain = (fit(sets, family="lognormal", bias_correction=on) for on in (True, False))
    assert plain.predict(positives)["positive"].tolist() == pytest.approx(median.tolist())
    assert corrected.predict(positives)["positive"].tolist() == pytest.approx(
        (median * np.exp(ols.scale / 2)).tolist()
    )
    density = stats.lognorm.logpdf(positives["kg"], np.sqrt(ols.ssr / ols.nobs), scale=median)
    assert corrected.positive_.log_likelihood == pytest.approx(density.sum())


def test_one_row_predicts_as_it_does_among_others(sets):
    model = fit(sets, "C(boat) + ns(depth, 3)", "C(depth > 0) + ns(depth, 4) + scale(hooks)")
    pd.testing.assert_frame_equal(model.predict(sets.iloc[[7]]), model.predict(sets).iloc[[7]])


@pytest.mark.parametrize(
    "term", ["boat", "C(boat)", "C(boat, contr.sum)", "C(boat + '')", "depth:boat"]
)
def test_an_unseen_level_is_refused(sets, term):
    model, new = fit(sets, term, "1"), sets.head(2).assign(boat=["a", "z"])
    with pytest.raises(sg.ModelError, match="Row 1 .*boat.* = z was never seen"):
        model.predict(new)
    assert model.predict(new, unknown="nan")["expected"].isna().tolist() == [False, True]


def test_a_declared_but_empty_category_is_unseen(sets):
    frame = sets.astype({"boat": pd.CategoricalDtype(list("zabc"))})
    model = fit(frame)
    assert model.predict(frame)["expected"].tolist() == pytest.approx(
        fit(sets).predict(sets)["expected"].tolist()
    )
    assert "boat = z" in model.unpredictable(frame.head(1).assign(boat="z"))[0]


def test_aliased_columns_are_named_and_only_harm_new_combinations(sets):
    nested = sets.assign(port=np.where(sets["boat"] == "c", "south", "north"))
    model = fit(nested, positive="C(boat) + C(port) + depth")
    assert model.aliased_ == {"presence": [], "positive": ["C(port)[T.south]"]}
    pd.testing.assert_frame_equal(model.predict(nested), fit(sets).predict(sets))
    with pytest.raises(sg.ModelError, match=r"boat = a, port = south .* C\(port\)\[T.south\]"):
        model.predict(nested.head(1).assign(boat="a", port="south"))


@pytest.mark.parametrize("empty", ["a", "c"])
def test_a_level_that_never_caught_predicts_zero(sets, empty):
    model = fit(sets.assign(kg=sets["kg"] * (sets["boat"] != empty)))
    found = model.predict(sets[sets["boat"] == empty])
    assert (found["expected"] == 0).all()
    assert found["positive"].isna().all()
    assert model.separated_.to_numpy().tolist() == [["boat", empty, 0.0]]


def test_separation_proves_nothing_about_other_combinations():
    rows = [
        ("JP", "mixed", 0),
        ("JP", "mixed", 2),
        ("JP", "barren", 0),
        ("NZ", "mixed", 3),
        ("NZ", "home", 4),
    ]
    frame = pd.DataFrame(rows, columns=["flag", "cell", "kg"])
    model = sg.DeltaGLM("flag + cell", "1").fit(frame, "kg")
    assert model.predict(frame)["probability"].tolist() == pytest.approx([0.5, 0.5, 0, 1, 1])
    new = pd.DataFrame({"flag": ["JP", "NZ"], "cell": ["home", "barren"]})
    assert model.unpredictable(new).str.contains("left open").all()


def test_a_fit_that_does_not_converge_is_an_error(sets, monkeypatch):
    monkeypatch.setattr(newton, "MAX_ITERATIONS", 1)
    with pytest.raises(sg.ModelError, match="did not converge"):
        fit(sets)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kg": -1.0}, 'Row 3, column "kg": -1.0 is not a catch'),
        ({"depth": np.nan}, 'Row 3, column "depth": the value is missing'),
        ({"boat": None}, 'Row 3, column "boat": the value is missing'),
        ({"hooks": 0.0, "kg": 1.0}, r"Row 3: log\(hooks\) is not a finite number"),
    ],
)
def test_bad_rows_are_never_dropped(sets, change, message):
    frame = sets.copy()
    frame.loc[3, list(change)] = list(change.values())
    with pytest.raises(sg.InputError, match=message):
        fit(frame)


def test_a_missing_column_is_named(sets):
    with pytest.raises(sg.InputError, match="sst.*boat, depth"):
        fit(sets, "sst")


@pytest.mark.parametrize("family", ["gamma", "lognormal"])
def test_a_replicate_is_the_weighted_fit_of_statsmodels(sets, family):
    """Many thin levels, so that the weights move them far from where the refit starts."""
    frame = sets.assign(trip=np.arange(len(sets)) % 30, late=sets.index > 300)
    formula = "C(boat) + C(trip) + late + depth"
    model = fit(frame, formula, formula, family=family, bias_correction=family == "gamma")
    draws = model.draws(frame, 3, seed=5)
    for draw, seed in zip(draws, np.random.SeedSequence(5).spawn(3), strict=True):
        rows = frame.assign(w=np.random.default_rng(seed).exponential(size=len(frame)))
        caught = rows[rows["kg"] > 0]
        binomial, gamma = sm.families.Binomial(), sm.families.Gamma(sm.families.links.Log())
        logit = smf.glm(
            f"I(1 * (kg > 0)) ~ {formula}", rows, family=binomial, var_weights=rows["w"]
        )
        if family == "gamma":
            size = smf.glm(
                f"I(kg / hooks) ~ {formula}", caught, family=gamma, var_weights=caught["w"]
            )
            rate = size.fit(tol=1e-13).predict(rows)
        else:
            size = smf.wls(f"np.log(kg / hooks) ~ {formula}", caught, weights=caught["w"])
            rate = np.exp(size.fit().predict(rows))
        expected = logit.fit().predict(rows) * rate * rows["hooks"]
        assert draw == pytest.approx(expected.to_numpy(), rel=1e-4)


def test_the_bootstrap_gives_the_standard_error_whatever_the_workers(sets):
    model, row = fit(sets, "1", "1"), sets.head(1).assign(hooks=1.0)
    draws = model.draws(row, 400, seed=3)
    rate = sets["kg"] / sets["hooks"]
    assert draws.std() == pytest.approx(rate.sem(), rel=0.12)
    with joblib.parallel_config(n_jobs=2):
        assert (model.draws(row, 30, seed=3) == draws[:30]).all()
    copies = fit(pd.concat([sets.reset_index()] * 4), "1", "1", clusters="index")
    assert copies.draws(row, 30, seed=3) == pytest.approx(draws[:30])


@pytest.mark.parametrize("family", ["gamma", "gaussian", "lognormal"])
def test_draws_with_chance_keep_the_mean_and_add_the_scatter(sets, family):
    model, rows = fit(sets, "1", "1", family=family), sets.assign(hooks=3.0)
    draws, rate = model.draws(rows, 100, chance=True), 3 * sets["kg"] / sets["hooks"]
    assert draws.mean() == pytest.approx(model.predict(rows)["expected"].mean(), rel=0.03)
    assert (draws == 0).mean() == pytest.approx((sets["kg"] == 0).mean(), abs=0.01)
    assert draws.std() == pytest.approx(rate.std(), rel=0.35)


@pytest.mark.parametrize(
    ("years", "deviances", "rank"),
    [("2007_2020", [6014.43, 5105.5346], 246), ("1965_2021", [25254.92, 26967.0370], 659)],
)
def test_against_r_on_real_data(real_data, years, deviances, rank):
    reference = real_data.parent / "reference"
    strata = pd.read_csv(reference / f"members_{years}.csv.gz")
    model = catch_model("2023").fit(strata)
    assert list(model.deviance_.values()) == pytest.approx(deviances, rel=1e-5)
    assert model.positive_.effects.rank == rank
    if years == "2007_2020":
        from_r = pd.read_csv(reference / "presence_fitted_by_r.csv.gz")["probability"]
        assert (model.predict(strata)["probability"] - from_r).abs().max() < 1e-4


def test_a_lightly_weighted_row_does_not_strand_the_refit():
    """A full Newton step would send the small level's zero far to the wrong side."""
    design = newton.SplitMatrix(sparse.csr_array(np.eye(2)[[0, 0, 1, 1]]))
    y, weights = np.array([1.0, 0, 1, 0]), np.array([1000, 10, 1, 1e-3])
    beta = newton.newton(design, y, np.zeros(4), Binomial(), weights, np.array([-1.0, -7.0]))
    assert beta == pytest.approx(np.log([100, 1000]), abs=1e-3)
