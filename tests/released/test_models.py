"""Models that a release saved open, and predict and draw as they did.

``unusual_oldest_libraries`` and ``unusual_newest_libraries`` hold the same models as ``unusual``.
Version 0.3.0 wrote them on Python 3.11 with the lowest libraries that it allowed, and on Python
3.13 with the newest. Each pickles its objects in its own way.
"""

import sys
from pathlib import Path

import pandas as pd
import pytest

import sbtgeo as sg
from scripts.record_release import with_unusual_columns

pytestmark = pytest.mark.filterwarnings("ignore::sbtgeo.DataWarning")
HERE = Path(__file__).parent
SAVED = sorted(HERE.glob("*/models/**/*.model"))


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.relative_to(HERE).as_posix())
def test_a_released_model_predicts_the_same_and_can_be_saved_again(path, tmp_path):
    release = HERE / path.relative_to(HERE).parts[0]
    then = pd.read_csv(path.with_name("predictions.csv")).query("model == @path.stem")
    rows = with_unusual_columns(pd.read_csv(release / "models" / "rows.csv")).head(len(then))
    opened = sg.load_model(path)
    for model in (opened, sg.load_model(opened.save(tmp_path / "again.model"))):
        for name, now in model.predict(rows).items():
            assert now.tolist() == pytest.approx(then[name].tolist(), rel=1e-10, nan_ok=True)
        draw = model.draws(rows, 2, seed=1)[0]
        assert draw.tolist() == pytest.approx(then["first_draw"].tolist(), rel=1e-5)
        assert "Log-likelihood" in str(model.summary())


def test_a_released_subclass_opens_once_the_script_has_defined_it(monkeypatch):
    """A script fitted ``Scaled("1", "1")`` to catches of 0, 10, 30, 0, and set ``scale_ = 2``."""

    class Scaled(sg.DeltaGLM):
        def predict(self, frame, unknown="raise"):
            return self.scale_ * super().predict(frame, unknown)

    path = HERE / "0.3.0" / "subclass.model"
    with pytest.raises(sg.InputError, match="__main__.Scaled.*define or import it first"):
        sg.load_model(path)
    monkeypatch.setattr(sys.modules["__main__"], "Scaled", Scaled, raising=False)
    predicted = sg.load_model(path).predict(pd.DataFrame({"row": [1]}))
    assert predicted["expected"].tolist() == pytest.approx([20])
