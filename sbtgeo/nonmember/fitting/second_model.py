"""The fleets model as a run's second answer. It is fitted when it is first needed."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sbtgeo.caveats import Caveat, Scope, Weight, rescoped
from sbtgeo.errors import InputError, ModelError, collected_notes
from sbtgeo.nonmember.fitting.fits import Fits
from sbtgeo.nonmember.fitting.named_models import FLEETS, catch_model
from sbtgeo.nonmember.fitting.predict import Prediction
from sbtgeo.nonmember.inputs.terms import with_terms
from sbtgeo.parallel import started

NO_SECOND_MODEL = "no_second_model"  # a caveat's code


@dataclass
class SecondModel:
    """The outcome of the fit, which copies of a result share. Both are None until it is tried."""

    prediction: Prediction | None = None
    failure: str | None = None

    @property
    def is_tried(self) -> bool:
        return self.prediction is not None or self.failure is not None


class SecondFit(NamedTuple):
    prediction: Prediction
    members: pd.DataFrame  # with their fitted catch
    notes: list[Caveat]


@contextmanager
def fitting_second_model(
    members: pd.DataFrame, effort: pd.DataFrame, settings: Mapping[str, Any]
) -> Iterator[Callable[[], SecondFit]]:
    """Start a fit under each effort, with predictions like those of the run's model.

    It yields a function that gives the fit, as ``parallel.started`` does.
    """
    members = pd.DataFrame(members).drop(columns="geometry")
    effort = pd.DataFrame(effort).drop(columns="geometry")
    tasks = [(str(basis), strata) for basis, strata in members.groupby("effort", sort=False)]
    fit_one = partial(_fit_one, effort=effort, settings=settings)
    with started(fit_one, tasks, "Second model") as fits:
        yield lambda: _joined(fits())


def about_failure(reason: str) -> Caveat:
    text = f"The fleets model could not be fitted, so there is no second answer. {reason}"
    return Caveat(text, NO_SECOND_MODEL, Weight.DOUBTFUL, scope=Scope.of(models=[FLEETS]))


def _joined(fits: list[SecondFit]) -> SecondFit:
    prediction = Prediction(
        pd.concat([fit.prediction.strata for fit in fits], ignore_index=True),
        np.asfortranarray(np.hstack([fit.prediction.draws for fit in fits])),
    )
    notes = [rescoped(note, models=[FLEETS]) for fit in fits for note in fit.notes]
    return SecondFit(prediction, pd.concat([fit.members for fit in fits]), notes)


def _fit_one(
    task: tuple[str, pd.DataFrame], effort: pd.DataFrame, settings: Mapping[str, Any]
) -> SecondFit:
    basis, strata = task
    with collected_notes() as notes:
        try:
            model = catch_model(FLEETS).fit(with_terms(strata))
        except InputError as error:  # such as a spline of a column that has one value
            raise ModelError(f"The members' data are too few for it: {error}") from None
        fits = Fits(
            members={basis: strata},
            models={basis: {FLEETS: model}},
            surrogates=settings["surrogates"],
            seed=settings["seed"],
            interval=settings["interval"],
        )
        predicted = fits.predict(FLEETS, effort)
        draws = fits.draws(FLEETS, basis, effort, predicted, settings["bootstrap"])
        fitted = model.predict(strata, unknown="nan")
    strata = strata.assign(probability=fitted["probability"], fitted_kg=fitted["expected"])
    return SecondFit(Prediction(predicted, draws), strata, notes)
