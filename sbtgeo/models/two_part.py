"""What every two-part model of catch shares: its methods, and their checks."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Literal, Protocol, Self, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sbtgeo import limits
from sbtgeo.caveats import Caveat, by_weight
from sbtgeo.errors import InputError, ModelError, warn
from sbtgeo.geo.columns import plain
from sbtgeo.models.checks import checked_catch, checked_response
from sbtgeo.models.combining import quantile_residuals, reasons_unknown, refuse_unknown
from sbtgeo.models.diagnostics.margins import PARTS, Means, default_values, margins
from sbtgeo.models.diagnostics.summaries import Summary
from sbtgeo.models.glm.families import Vector
from sbtgeo.models.glm.fixed_effects import Contribution, FixedEffects, Target
from sbtgeo.models.laplace.part import LaplacePart
from sbtgeo.models.roles import Usage, roles_in
from sbtgeo.models.storage.saving import save_model
from sbtgeo.parallel import single_threaded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Unknown = Literal["raise", "nan"]


class _Default(str):
    """A default that can be told from the same text given on purpose."""


AS_FITTED = _Default("catch_kg")
"""The column that the model was fitted to. It reads ``"catch_kg"``, as released signatures do."""


class CatchModel(Protocol):
    """What the non-member estimate and the validation need of a model."""

    def fit(self, frame: pd.DataFrame, response: str = "catch_kg") -> Self: ...

    def predict(self, frame: pd.DataFrame, unknown: Unknown = "raise") -> pd.DataFrame: ...

    def unpredictable(self, frame: pd.DataFrame) -> pd.Series: ...

    def draws(
        self, frame: pd.DataFrame, replicates: int, seed: int = 0, chance: bool = False
    ) -> NDArray[np.float32]: ...

    def residuals(
        self, frame: pd.DataFrame, response: str = AS_FITTED, seed: int = 0
    ) -> pd.Series: ...

    @property
    def coefficients_(self) -> pd.DataFrame: ...


class FittedPart(Protocol):
    effects: FixedEffects

    @property
    def log_likelihood(self) -> float: ...

    @property
    def variables(self) -> list[str]: ...

    def target(self, frame: pd.DataFrame) -> Target: ...

    def variances(self, target: Target, slopes: Vector) -> Vector: ...

    def contributions(self, frame: pd.DataFrame) -> list[Contribution]: ...

    def coefficients(self) -> pd.DataFrame: ...


Part = TypeVar("Part", bound=FittedPart)


class TwoPartModel(ABC, Generic[Part]):
    """Presence times positive catch. A subclass fits the parts and predicts from them."""

    presence_: Part
    positive_: Part
    dispersion: str | None = None

    def fit(self, frame: pd.DataFrame, response: str = "catch_kg") -> Self:
        """Fit both parts. One that does not converge raises ``ModelError``.

        Parameters
        ----------
        frame : DataFrame
            A row for each stratum or set, with the columns that the formulas name.
        response : str
            The column of catch, in any unit. Zero means none.

        Returns
        -------
        self
            The fitted model.
        """
        catch = checked_response(frame, response)
        self._fit(pd.DataFrame(frame), catch)
        used = [name for part in self._parts.values() for name in part.variables]
        used = [name if name in frame else "month" for name in used]  # which gave the quarter
        self._fitted = plain(pd.DataFrame(frame[list(dict.fromkeys(used))]))
        categories = frame[list(self._fitted)].select_dtypes("category")
        self._orders = {name: column.cat.categories for name, column in categories.items()}
        self._catch = catch
        self.response_ = response
        warn(*self.caveats_)
        return self

    def predict(self, frame: pd.DataFrame, unknown: Unknown = "raise") -> pd.DataFrame:
        """Predict the catch of each row, in the units of the response.

        Parameters
        ----------
        frame : DataFrame
            The rows to predict.
        unknown : {"raise", "nan"}
            What becomes of a row that needs an unseen or aliased level: ``ModelError``, or NaN.

        Returns
        -------
        DataFrame
            ``probability`` of any catch, ``positive`` (the mean if there is one) and ``expected``.
            Where the probability is zero so is ``expected``, even if ``positive`` is unknown.
        """
        limits.check_choice("unknown", unknown, ("raise", "nan"))
        targets = self._targets(frame, refuse=unknown == "raise")
        return pd.DataFrame(self._predict(targets), index=frame.index)

    def unpredictable(self, frame: pd.DataFrame) -> pd.Series:
        """Give the reason why each row cannot be predicted, or ``""`` if it can.

        Parameters
        ----------
        frame : DataFrame
            The rows to predict.

        Returns
        -------
        Series
            For each row the reason, or ``""``.
        """
        return pd.Series(
            reasons_unknown(*self._targets(frame, refuse=False)), frame.index, dtype="str"
        )

    def draws(
        self, frame: pd.DataFrame, replicates: int, seed: int = 0, chance: bool = False
    ) -> NDArray[np.float32]:
        """Draw the catch of all rows jointly, so that any total can be given an interval.

        Parameters
        ----------
        frame : DataFrame
            The rows to predict.
        replicates : int
            How many draws.
        seed : int
            The same seed gives the same draws.
        chance : bool
            Whether each row also draws if it caught, and how much. Without, they are of its mean.

        Returns
        -------
        ndarray
            A row for each replicate and a column for each row, in the units of the response.
        """
        limits.check_range("replicates", replicates, 1, limits.BOOTSTRAP)
        return self._draws(frame, self._targets(frame, refuse=True), replicates, seed, chance)

    def residuals(self, frame: pd.DataFrame, response: str = AS_FITTED, seed: int = 0) -> pd.Series:
        """Return randomised quantile residuals, which are standard normal if the model is right.

        Parameters
        ----------
        frame : DataFrame
            Rows with their catch.
        response : str
            The column of catch. If you leave it out, it is the one that the model was fitted to.
        seed : int
            For the random part of a zero's residual.

        Returns
        -------
        Series
            One residual for each row.
        """
        targets = self._targets(frame, refuse=False)
        catch = checked_catch(frame, self.response_ if response is AS_FITTED else response)
        rng = np.random.default_rng(seed)
        probability, below = self._distribution(frame, targets, np.where(catch > 0, catch, 1), rng)
        return pd.Series(quantile_residuals(catch, probability, below, rng), frame.index)

    def summary(self) -> Summary:
        """Summarise the fit, as R's ``summary`` does.

        Returns
        -------
        Summary
            It prints the formulas, the fit's statistics and each part's coefficients.
        """
        coefficients = self.coefficients_
        statistics = {
            "Rows": len(self._catch),
            "Rows with a catch": int(np.count_nonzero(self._catch)),
            "Log-likelihood": self.log_likelihood_,
            **self._statistics(),
        }
        return Summary(
            model=repr(self),
            statistics=statistics,
            coefficients=coefficients,
            smooths=self.smooths_,
            parameters=self.parameters_,
        )

    def effects(self, term: str, values: Iterable[Any] | None = None) -> pd.DataFrame:
        """Compute the mean prediction if every fitted row had each value of one column in turn.

        The other columns stay as they were, even those that were worked out from this one. A
        row that cannot be predicted at every value is left out at all of them, with a warning.

        Parameters
        ----------
        term : str
            A column that the model uses, such as ``"month"``.
        values : iterable, optional
            By default its levels, or 25 steps across its range.

        Returns
        -------
        DataFrame
            ``part`` (presence, positive, combined), the column, ``estimate``, and ``lower`` and
            ``upper`` of a 90% interval. They are NaN at a value that the data cannot tell.
        """
        is_factor = self._is_factor(term)
        if values is None:
            values = default_values(self._fitted[term], is_factor, self._orders.get(term))
        return margins(self._means, self._fitted, term, values)

    def plot_effects(self, term: str, values: Iterable[Any] | None = None) -> "Figure":
        """Draw ``effects``, with a panel for each part and one for both together.

        Parameters
        ----------
        term : str
            A column that the model uses.
        values : iterable, optional
            By default its levels, or 25 steps across its range.

        Returns
        -------
        matplotlib.figure.Figure
            The three panels.
        """
        from sbtgeo.models.diagnostics.effect_charts import effect_chart

        return effect_chart(self.effects(term, values), term, self._is_factor(term))

    def save(self, path: str | PathLike[str]) -> Path:
        """Write the fitted model to a file that ``load_model`` opens, in this version or a later.

        The file holds the fitted rows, so keep it as private as the data.

        Parameters
        ----------
        path : path
            The file. One of that name is replaced.

        Returns
        -------
        Path
            The file that was written.
        """
        self._check_fitted()
        return save_model(self, path)

    @property
    def coefficients_(self) -> pd.DataFrame:
        """Tabulate the coefficients as ``part, term, estimate, std_error, p_value, note``.

        The part ``dispersion`` has the coefficients of the log of the gamma shape.
        """
        with single_threaded():
            tables = {name: part.coefficients() for name, part in self._parts.items()}
        if self.dispersion:
            tables["dispersion"] = cast(Any, self.positive_).shape_coefficients()
        return stacked(tables, "part")

    @property
    def caveats_(self) -> list[Caveat]:
        """List the warnings from fitting. An index from this model carries them too."""
        return by_weight(each for part in self._laplace_parts.values() for each in part.caveats)

    @property
    def smooths_(self) -> pd.DataFrame:
        """Tabulate ``part, term, coefficients, edf, note`` for each smooth and random intercept."""
        tables = {name: part.smooth_table() for name, part in self._laplace_parts.items()}
        tables = {name: table for name, table in tables.items() if len(table)}
        columns = ["part", "term", "coefficients", "edf", "note"]
        return stacked(tables, "part") if tables else pd.DataFrame(columns=columns)

    @property
    def parameters_(self) -> pd.DataFrame:
        """Tabulate the parameters that REML estimates, with rough 90% intervals.

        The columns are ``part, effect, parameter, estimate, lower, upper, note``.
        """
        tables = {name: part.parameter_table() for name, part in self._laplace_parts.items()}
        tables = {name: table for name, table in tables.items() if len(table)}
        columns = ["part", "effect", "parameter", "estimate", "lower", "upper", "note"]
        return stacked(tables, "part") if tables else pd.DataFrame(columns=columns)

    @property
    def aliased_(self) -> dict[str, list[str]]:
        """List, for each part, the columns that are linear combinations of earlier ones."""
        return {name: part.effects.aliased for name, part in self._parts.items()}

    @property
    def separated_(self) -> pd.DataFrame:
        """Tabulate ``term, level, probability`` for levels that never, or always, had a catch."""
        return self._parts["presence"].effects.separation.table()

    @property
    def log_likelihood_(self) -> float:
        """Return the sum of the log-likelihoods of the two parts."""
        return sum(part.log_likelihood for part in self._parts.values())

    @abstractmethod
    def _fit(self, frame: pd.DataFrame, catch: Vector) -> None:
        """Set ``presence_`` and ``positive_``."""

    @abstractmethod
    def _statistics(self) -> dict[str, float]: ...

    def _variances(self, targets: Sequence[Target], slopes: Sequence[Vector]) -> Vector:
        """Return the variances of some sums over the rows, by the delta method.

        For each part, ``slopes`` has the derivative of each sum (across) by the linear predictor
        of each row (down). The parts are independent, so their variances add.
        """
        of_presence = self.presence_.variances(targets[0], slopes[0])
        return of_presence + self.positive_.variances(targets[1], slopes[1])

    @abstractmethod
    def _predict(self, targets: Sequence[Target]) -> dict[str, Vector]: ...

    @abstractmethod
    def _draws(
        self,
        frame: pd.DataFrame,
        targets: Sequence[Target],
        replicates: int,
        seed: int,
        chance: bool,
    ) -> NDArray[np.float32]: ...

    @abstractmethod
    def _distribution(
        self, frame: pd.DataFrame, targets: Sequence[Target], y: Vector, rng: np.random.Generator
    ) -> tuple[Vector, Vector]:
        """Return the probability of any catch, and that a positive catch is ``y`` or less."""

    @property
    def _parts(self) -> dict[str, Part]:
        self._check_fitted()
        return {"presence": self.presence_, "positive": self.positive_}

    def _check_fitted(self) -> None:
        if not hasattr(self, "presence_"):
            raise ModelError("The model has not been fitted. Call fit first.")

    @property
    def _laplace_parts(self) -> dict[str, LaplacePart]:
        return {name: part for name, part in self._parts.items() if isinstance(part, LaplacePart)}

    @property
    def roles_(self) -> Usage:
        """Describe how the model uses each of its columns."""
        return roles_in(
            designs=[part.effects.design for part in self._parts.values()],
            laplace_parts=list(self._laplace_parts.values()),
            fitted=self._fitted,
            response=self.response_,
        )

    def _is_factor(self, term: str) -> bool:
        roles = self.roles_
        limits.check_choice("term", term, roles.columns)
        return term in roles.factors

    def _means(self, frame: pd.DataFrame, weights: Vector) -> Means:
        """Return weighted means of the predictions, with standard errors by the delta method.

        ``weights`` has a column for each of probability, positive and expected.
        """
        targets = self._targets(frame, refuse=False)
        prediction = self._predict(targets)
        predicted = np.column_stack([prediction[name] for name in PARTS])
        known = ~np.isnan(predicted)
        predicted[~known] = 0
        shares = weights * known / (weights * known).sum(axis=0).clip(min=1)

        chance, positive, expected = predicted.T
        nothing = np.zeros(len(frame))
        by_logit = np.column_stack([chance * (1 - chance), nothing, expected * (1 - chance)])
        by_log = np.column_stack([nothing, positive, expected])
        variance = self._variances(targets, [shares * by_logit, shares * by_log])
        return Means(
            estimate=(shares * predicted).sum(axis=0), error=np.sqrt(variance), known=known
        )

    def _targets(self, frame: pd.DataFrame, refuse: bool) -> list[Target]:
        targets = [part.target(frame) for part in self._parts.values()]
        if refuse:
            refuse_unknown(pd.Series(reasons_unknown(*targets), frame.index))
        return targets


Model = TypeVar("Model", bound=TwoPartModel)


def unfitted(model: Model) -> Model:
    """Make a new, unfitted model with the same settings."""
    return type(model)(**settings_of(model))


def settings_of(model: TwoPartModel) -> dict[str, Any]:
    return {name: getattr(model, name) for name in inspect.signature(type(model)).parameters}


def with_fitted_factors(model: TwoPartModel, frame: pd.DataFrame) -> pd.DataFrame:
    """Make the columns categorical that were so in fitting, ready to fit the table again."""
    orders = model._orders.items()
    return frame.assign(**{name: pd.Categorical(frame[name], order) for name, order in orders})


def fitted_catch(model: TwoPartModel, frame: pd.DataFrame) -> Vector:
    """Return a table's catch, and raise an error unless it equals the fitted catch, row for row."""
    catch = checked_catch(frame, model.response_)
    if not np.array_equal(catch, model._catch):
        raise InputError("These are not the rows that were fitted. Give those, in the same order.")
    return catch


def stacked(tables: dict[str, pd.DataFrame], name: str) -> pd.DataFrame:
    """Stack tables one below the other, with their keys as a first column."""
    return pd.concat(tables, names=[name]).reset_index(name).reset_index(drop=True)
