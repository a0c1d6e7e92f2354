import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sbtgeo.mse import Unreported, evaluate, read_stock
from sbtgeo.mse.settings import OperatingModel, Tuning


def test_the_command_on_the_published_stock(
    coarse_pictures, cli, folder, published_fits, monkeypatch, tmp_path, open_page
):
    monkeypatch.setattr("sbtgeo.mse.evaluation.assess_all", lambda _: published_fits)
    settings = folder / "settings.toml"
    text = settings.read_text("utf-8")
    settings.write_text(text.replace("CMP1_nocap", '"=<script>alert(1)</script>"'))
    shares = tmp_path / "unaccounted.csv"
    shares.write_text(
        "year,source,reported_t,lower_share,upper_share,data\n2010,total,900,0.1,0.27,simulated\n"
        "2010,farm,900,0.1,0.27,simulated\n"
    )
    out = tmp_path / "out"
    arguments = ["--data", folder, "--out", out, "--simulations", "20", "--unaccounted", tmp_path]
    done = cli("mse", *arguments, "--jobs", 1)
    assert done.code == 0, done.err
    assert "Simulated data.\nUnreported catch of 27% of the catch limit" in done.out
    assert "no lengths for purse_seine 1985–2001" in (out / "report.html").read_text("utf-8")

    table = pd.read_csv(out / "performance.csv")
    assert " ".join(table.columns[:6]) == "operating_model procedure statistic median lower upper"
    assert table["operating_model"].unique().tolist() == ["RC", "S1", "S2a", "S2b"]
    assert table["procedure"].nunique() == 8
    assert "'=<script>alert(1)</script>" in set(table["procedure"])
    assert (table["lower"] <= table["median"]).all() and (table["median"] <= table["upper"]).all()
    levels = pd.read_csv(out / "unreported.csv")["unreported_share"].unique()
    assert levels.tolist() == [0, 0.1, 0.2, 0.27, 0.35]
    record = json.loads((out / "run.json").read_text("utf-8"))
    assert len(record["inputs"]) == 5 and record["simulated"]
    assert 5000 < record["settings"]["tuned_value"] < 60_000
    assert open_page(out / "report.html").locator("img").count() == 10


def test_a_failed_model_is_named_and_the_others_go_on(
    tuna, fit, changed, monkeypatch, tmp_path, undrawn
):
    failed = replace(fit, name="odd", convergence=replace(fit.convergence, positive_definite=False))
    monkeypatch.setattr("sbtgeo.mse.evaluation.assess_all", lambda _: {"odd": failed, "base": fit})
    stock = changed(
        tuna,
        operating_models={"odd": OperatingModel(), "base": OperatingModel()},
        tuning=Tuning("constant", "catch_t", (0, 30_000), 0.3, 0.5),
    )
    result = evaluate(stock, unreported=[Unreported(tonnes=500)], simulations=10)
    assert set(result.performance["operating_model"]) == {"base"}
    report = result.report()
    assert "The fit of odd failed" in report.warnings[0]
    assert "constant could not be tuned" in report.warnings[1]
    assert "500 t a year" in report.summary and report.simulated
    report.write(tmp_path)
    assert pd.read_csv(tmp_path / "convergence.csv")["converged"].tolist() == ["NO", "yes"]


def test_any_callable_can_be_evaluated(tuna, already_fitted):
    rules = {"half": lambda data: 0.5 * data.catch_t[:, 0]}
    result = evaluate(tuna, rules, unreported=[], simulations=5)
    medians = result.performance.set_index("statistic")["median"]
    assert medians["mean_catch_t"] == pytest.approx(tuna.catch.iloc[0].sum() / 2)


def test_the_template_can_be_read_and_overwrites_nothing(cli, tmp_path):
    assert cli("mse", "--template", tmp_path / "mine").code == 0
    assert len(read_stock(tmp_path / "mine").catch) == 63
    assert "already has" in cli("mse", "--template", tmp_path / "mine").err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Give one of --data"),
        (["--data", "nowhere"], "is not a folder"),
        (["--example", "--unreported", "20"], "such as 20%"),
        (["--example", "--unreported", "900%"], "--unreported 900%"),
        (["--example", "--years", "2010"], "--unaccounted"),
        (["--example", "--unaccounted", "nowhere"], "no such file"),
    ],
)
def test_bad_arguments(cli, tmp_path, arguments, message):
    outcome = cli("mse", "--out", tmp_path / "out", *arguments)
    assert outcome.code == 2 and message in outcome.err
    assert not (tmp_path / "out").exists()


def test_a_rival_minimum_is_a_caveat(tuna, fit, monkeypatch):
    objective, latest = fit.starts.iloc[0]
    rivals = pd.DataFrame({"objective": objective + np.array([0.1, 3, 9])})
    rivalled = replace(fit, starts=rivals.assign(spawning_t=[latest, 7e6, 8e6]))
    monkeypatch.setattr("sbtgeo.mse.evaluation.assess_all", lambda _: {"base": rivalled})
    report = evaluate(tuna, unreported=[], simulations=5).answer()
    assert "with no unreported catch" in report.summary
    assert "3.0 worse in log-likelihood" in report.warnings[0]
    assert "7,000,000 t" in report.warnings[0]
