"""From a formula and a DataFrame to a sparse design, the same way for fitting and prediction.

A formula is Python code. Never build one from text that you do not trust.
"""

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from formulaic import ModelSpec
from formulaic.errors import DataMismatchWarning, FormulaicError
from formulaic.formula import SimpleFormula
from formulaic.parser.types import Factor, Term
from numpy.typing import NDArray
from pandas.api.types import is_numeric_dtype
from scipy import sparse

from sbtgeo.errors import InputError
from sbtgeo.geo.columns import plain
from sbtgeo.models.checks import check_columns
from sbtgeo.models.formula import dates, longitudes
from sbtgeo.models.formula.expressions import Expression
from sbtgeo.models.formula.parsing import FUNCTIONS, as_in_r, levels_of, mentions, with_quoted_names


@dataclass(frozen=True)
class Rows:
    """The design of some rows, with their offset and the value of each categorical factor."""

    matrix: sparse.csr_array
    offset: NDArray[np.float64]
    levels: pd.DataFrame


class Design:
    """A formula with the levels and knots of the data that it first saw."""

    def __init__(self, formula: str, offset: str | None, frame: pd.DataFrame) -> None:
        self.formula = formula
        self.offset = offset
        self._offered = [name for name in frame.columns if isinstance(name, str)]
        formula = with_quoted_names(formula, self._offered)
        offset = with_quoted_names(offset or "", self._offered)
        named = [name for name in self._offered if mentions(f"{formula} {offset}", name)]
        check_columns(frame, named, "the model")
        logical = list(plain(pd.DataFrame(frame[named])).select_dtypes(bool))
        self._logical = logical
        parsed = self._parsed(as_in_r(formula, logical))
        self._offset = self._parsed("0 + " + as_in_r(f"I({offset})", logical)) if offset else None
        factors = [f for spec in (parsed, self._offset) if spec for f in _factors_of(spec)]
        self.variables = [name for name in named if any(_uses(f, name) for f in factors)]
        self.offset_variables = [name for name in self.variables if mentions(offset, name)]
        self._learn_types(frame, factors)

        given = frame
        frame = self._with_fitted_types(frame)
        self._terms = parsed.terms
        self._simple = self._simple_factors(parsed)
        others = SimpleFormula([term for term in parsed.terms if term not in self._simple])
        matrix = self._evaluate(parsed.update(formula=others), frame)
        self._spec = matrix.model_spec
        names = [self._names(term) for term in self._terms]
        self.columns = [name for own in names for name in own]
        self._widths = [len(own) for own in names]
        coded = {*self._spec.factor_contrasts, *(term.factors[0] for term in self._simple)}
        self._factors = [factor for factor in _factors_of(parsed) if factor in coded]
        if self._offset:
            self._offset = self._evaluate(self._offset, frame).model_spec
        self._expressions = self._expressions_of(factors)
        self._check_row_by_row(frame)
        self.fitted_rows = self._rows(matrix, frame)
        if any("`" in code for code in self._expressions):
            self._check_quoted_names(given)

    def restore(self) -> None:
        """Work out again what a saved model does not store."""
        self._expressions = self._expressions_of(self.all_factors)

    @property
    def all_factors(self) -> list[Factor]:
        """List every factor that is evaluated for the formula or the offset."""
        terms = [*self._terms, *self._spec.terms, *(self._offset.terms if self._offset else ())]
        factors = [factor for term in terms for factor in term.factors] + self._factors
        return list({(factor.expr, factor.eval_method): factor for factor in factors}.values())

    def rows(self, frame: pd.DataFrame) -> Rows:
        """Build the design matrix of new data. An unseen level shows only in ``levels``."""
        frame = self._with_fitted_types(frame)
        return self._rows(self._evaluate(self._spec, frame), frame)

    def offsets(self, frame: pd.DataFrame) -> NDArray[np.float64]:
        """Return each row's offset, unchecked. It is minus infinity in a row with no effort."""
        if not self._offset:
            return np.zeros(len(frame))
        return self._evaluate(self._offset, self._with_fitted_types(frame)).__wrapped__.toarray()[
            :, 0
        ]

    @property
    def categorical_terms(self) -> list[list[str]]:
        """List the terms whose factors are all categorical, as column names of ``Rows.levels``."""
        return [
            [self._label(factor) for factor in term.factors]
            for term in self._terms
            if all(factor in self._factors for factor in term.factors)
        ]

    @property
    def factor_variables(self) -> list[str]:
        """List the columns that are used directly as categorical factors."""
        return [name for name in self.variables if name in self.fitted_rows.levels]

    def term_columns(self) -> Iterator[tuple[str, list[str], slice]]:
        """Yield each term's name, the variables that it uses, and the slice of its columns."""
        start = 0
        for term, width in zip(self._terms, self._widths, strict=True):
            used = [name for name in self.variables if any(_uses(f, name) for f in term.factors)]
            end = start + width
            yield str(term), used, slice(start, end)
            start = end

    def unseen(self, rows: Rows) -> NDArray[np.object_]:
        """Name each row's first level that fitting never saw, as ``flag = CN``, or give ``""``."""
        unseen = np.full(len(rows.levels), "", dtype=object)
        for label, values in reversed(list(rows.levels.items())):
            codes, levels = pd.factorize(values, use_na_sentinel=False)
            for code in np.flatnonzero(self._seen[label].get_indexer(levels) < 0):
                level = "a missing value" if pd.isna(levels[code]) else levels[code]
                unseen[codes == code] = f"{label} = {level}"
        return unseen

    @cached_property
    def _seen(self) -> dict[str, pd.Index]:
        return {label: pd.Index(v.unique()) for label, v in self.fitted_rows.levels.items()}

    def _learn_types(self, frame: pd.DataFrame, factors: list[Factor]) -> None:
        """Record which columns are factors, numbers or dates, and the order of the levels."""
        self._categories: dict[str, pd.Index] = {}
        self._numbers: list[str] = []
        self._times: list[str] = []  # dates and durations, which count in days
        self._labels: list[str] = []  # columns that C() makes levels of
        self._only_in_sums: list[str] = []  # factors whose own values another term computes with
        for name, column in plain(pd.DataFrame(frame[self.variables])).items():
            terms = [levels_of(factor.expr) for factor in factors if _uses(factor, name)]
            if any("C(" in term for term in terms):
                self._labels.append(name)
            is_declared = isinstance(frame[name].dtype, pd.CategoricalDtype)
            if is_declared:
                _refuse_comparing_levels(frame[name], terms)
            elif dates.is_time(column) and dates.counts_days(name, terms):
                self._times.append(name)
                continue
            is_text = not is_numeric_dtype(column)
            if f"C({name})" in terms or (name in terms and (is_declared or is_text)):
                present = pd.Index(column.dropna().unique())
                order = frame[name].cat.categories if is_declared else _sorted(present)
                self._categories[name] = present[np.argsort(order.get_indexer(present))]
                if name not in terms and set(terms) != {f"C({name})"}:
                    self._only_in_sums.append(name)
                if name in terms and not is_declared:
                    dates.warn_of_dates_as_text(name, present)
            elif not is_text:
                self._numbers.append(name)
        self._lon_range: tuple[float, float] | None = None
        if "lon" in self._numbers:
            lon = frame["lon"].astype(float)
            self._lon_range = (lon.min(), lon.max())

    def _with_fitted_types(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Select the formula's columns, and convert each to the type that it had in fitting."""
        check_columns(frame, self.variables, "the model")
        frame = plain(pd.DataFrame(frame[self.variables]))
        for name in self._times:
            frame[name] = dates.in_days(frame[name])
        for name in self._numbers:
            if not is_numeric_dtype(frame[name]) and len(frame):
                raise InputError(
                    f'The column "{name}" held numbers when the model was fitted, but here it '
                    f"holds {frame[name].iloc[0]!r}. Convert it with pandas.to_numeric."
                )
            if name not in self._labels and name not in self._logical:
                frame[name] = frame[name].astype(float)  # powers of whole numbers overflow
            elif name in self._logical and frame[name].isin([0, 1]).all():
                frame[name] = frame[name].astype(bool)
        if self._lon_range and not frame["lon"].between(*self._lon_range).all():
            frame["lon"] = longitudes.as_fitted(frame["lon"], *self._lon_range)
        return frame

    def _with_levels(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Convert the factors to categoricals, from which formulaic learns the order of levels."""
        frame = frame.copy(deep=False)
        for name, levels in self._categories.items():
            if name not in self._only_in_sums and name not in self._simple.values():
                values = pd.Index(frame[name].unique())
                frame[name] = pd.Categorical(frame[name], [*levels, *values[~values.isin(levels)]])
        return frame

    def _simple_factors(self, spec: ModelSpec) -> dict[Term, str]:
        """Find the plain main effects of factors, such as ``C(cell)``.

        We build their dummy columns ourselves, because formulaic is slow with many levels.
        """
        uses = Counter(factor for term in spec.terms for factor in term.factors)
        return {
            term: name
            for term in spec.terms
            for name in self._categories
            if str(term) in (name, f"C({name})") and uses[term.factors[0]] == 1 and "1" in uses
        }

    def _names(self, term: Term) -> list[str]:
        if term in self._simple:
            return [f"{term}[T.{level}]" for level in self._categories[self._simple[term]][1:]]
        return [self._spec.column_names[at] for at in self._spec.term_indices[term]]

    def _dummy_columns(self, term: Term, frame: pd.DataFrame) -> sparse.csc_array:
        levels = self._categories[self._simple[term]]
        codes, seen = pd.factorize(frame[self._simple[term]])
        codes = levels.get_indexer(seen)[codes]
        rows = np.flatnonzero(codes > 0)
        shape = (len(frame), len(levels) - 1)
        places = np.array([rows, codes[rows] - 1], sparse.get_index_dtype(maxval=max(shape)))
        return sparse.csc_array((np.ones(len(rows)), tuple(places)), shape=shape)

    def _expressions_of(self, factors: list[Factor]) -> dict[str, Expression]:
        state = dict(self._spec.transform_state)
        if self._offset:
            state |= self._offset.transform_state
        codes = [f.expr for f in factors if f.eval_method is Factor.EvalMethod.PYTHON]
        return {code: Expression(code, state) for code in codes}

    def _check_row_by_row(self, frame: pd.DataFrame) -> None:
        """Refuse a term such as ``I(x > x.mean())``, which would change with each table."""
        for code, expression in self._expressions.items():
            part = expression.part_from_other_rows(frame)
            if part:
                raise InputError(
                    f'In "{code}", {part} depends on the other rows of the table, so predictions '
                    "would too. Write the number itself, use center() or scale(), or add a column."
                )

    def _check_quoted_names(self, frame: pd.DataFrame) -> None:
        """Raise an error if evaluating some fitted rows again gives a different design.

        Where two quoted names become one identifier, formulaic loses a transform's knots.
        """
        some = slice(0, 1 + len(frame) // 3)
        again = self.rows(frame.iloc[some])
        fitted = self.fitted_rows.matrix[some]
        is_changed = abs(again.matrix - fitted).sum() > 1e-9 * abs(fitted).sum()
        if is_changed or not np.allclose(again.offset, self.fitted_rows.offset[some]):
            raise InputError(
                f'The formula "{self.formula}" cannot keep its knots or centres with these names. '
                "Rename the columns whose names have dots or spaces."
            )

    def _check_hidden_missing_values(self, frame: pd.DataFrame) -> None:
        for code, expression in self._expressions.items():
            gaps = np.flatnonzero(expression.hidden_gaps(frame))
            if len(gaps):
                raise InputError(
                    f"Row {frame.index[gaps[0]]}: a part of {code} is not a number, as with the "
                    f"log of a negative. Correct or remove such rows ({len(gaps):,} in all)."
                )

    def _label(self, factor: Factor) -> str:
        code = levels_of(factor.expr)
        return next((name for name in self.variables if code in (name, f"C({name})")), factor.expr)

    def _rows(self, matrix: Any, frame: pd.DataFrame) -> Rows:
        """Assemble the design matrix, offset and levels, and refuse values that are not finite."""
        self._check_hidden_missing_values(frame)
        others = sparse.csc_array(matrix.__wrapped__, dtype=float)
        places = matrix.model_spec.term_indices
        blocks = [
            self._dummy_columns(term, frame) if term in self._simple else others[:, places[term]]
            for term in self._terms
        ]
        design = sparse.hstack([others[:, :0], *blocks], format="csc").tocsr()
        offset = np.broadcast_to(0.0, len(frame))  # which takes no memory
        if self._offset:
            offset = self._evaluate(self._offset, frame).__wrapped__.toarray()[:, 0]
        broken = np.flatnonzero(~np.isfinite(design @ np.ones(design.shape[1]) + offset))
        if len(broken):
            entries = design[broken[:1]].toarray()[0]
            names = [*np.array(self.columns)[~np.isfinite(entries)], self.offset]
            raise InputError(
                f"Row {frame.index[broken[0]]}: {names[0]} is not a finite number, as with the log "
                f"of zero. Correct or remove such rows ({len(broken):,} in all)."
            )
        levels = {self._label(factor): self._levels(factor, frame) for factor in self._factors}
        return Rows(
            design, offset.astype(float, copy=False), pd.DataFrame(levels, index=range(len(frame)))
        )

    def _levels(self, factor: Factor, frame: pd.DataFrame) -> Any:
        label = self._label(factor)
        if label in frame:
            return frame[label].array
        # An expression, such as C(year // 5): let formulaic work out its level in each row.
        state = dict(self._spec.transform_state)
        spec = self._parsed(f"0 + {levels_of(factor.expr)}").update(transform_state=state)
        alone = self._evaluate(spec, frame)
        [contrasts] = alone.model_spec.factor_contrasts.values()
        names = np.array([None, *contrasts.levels], dtype=object)
        return names[(alone.__wrapped__ @ np.arange(1, len(names))).astype(int)]

    def _parsed(self, formula: str) -> ModelSpec:
        try:
            return ModelSpec.from_spec(formula, output="sparse", na_action="ignore")
        except FormulaicError as error:
            raise InputError(self._error_message(error)) from None

    def _evaluate(self, spec: ModelSpec, frame: pd.DataFrame) -> Any:
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore", DataMismatchWarning)  # `unseen` reports these
                warnings.filterwarnings("ignore", "Constructing a Categorical")
                return spec.get_model_matrix(self._with_levels(frame), context=FUNCTIONS)
        except (FormulaicError, ValueError) as error:
            if isinstance(error.__cause__, InputError):
                raise error.__cause__ from None
            columns = ", ".join(self._offered)
            raise InputError(f"{self._error_message(error)} The table has {columns}.") from None

    def _error_message(self, error: Exception) -> str:
        return f'The formula "{self.formula}" cannot be used: {str(error).splitlines()[0]}'


def _factors_of(spec: ModelSpec) -> list[Factor]:
    return list(dict.fromkeys(factor for term in spec.terms for factor in term.factors))


def _sorted(levels: pd.Index) -> pd.Index:
    return pd.Categorical(levels).categories  # which copes with numbers among text


def _uses(factor: Factor, name: str) -> bool:
    if factor.eval_method is Factor.EvalMethod.PYTHON:
        return mentions(factor.expr, name)
    return factor.expr == name


def _refuse_comparing_levels(column: pd.Series, terms: list[str]) -> None:
    """Raise an error if a term compares a factor's levels in an order other than their own.

    Levels are compared as plain values, which is right only for numbers in increasing order.
    """
    name = rf"`?\b{re.escape(str(column.name))}\b`?"
    compared = rf"{name}\s*[<>]|[<>]=?\s*{name}|{name}\.(between|[lg][te])\(|pm(in|ax)\(.*{name}"
    levels = column.cat.categories
    is_safe = is_numeric_dtype(levels) and (
        levels.is_monotonic_increasing or not column.cat.ordered
    )
    if not is_safe and any(re.search(compared, term) for term in terms):
        raise InputError(
            f'The levels of "{column.name}" would be compared by their spelling, not their order. '
            f"Name those that you mean, as in I({column.name}.isin([...]))."
        )
