"""A smooth of one to three variables: its columns in any rows, and its penalties.

A tensor product has a coefficient for each product of its margins' functions, and a penalty for
each margin. Every margin's penalty is diagonal, so the prior precision ``Σ λⱼ Sⱼ`` is too.

The construction is that of Wood (2006, Biometrics 62), as in mgcv's ``te`` and ``ti``.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from sbtgeo.caveats import Caveat, Weight
from sbtgeo.errors import InputError
from sbtgeo.models.formula.design import Design, Rows
from sbtgeo.models.formula.smooths.bases import Basis
from sbtgeo.models.formula.smooths.tensors import Columns, Matrix, row_kronecker
from sbtgeo.models.formula.smooths.terms import Margin, SmoothTerm
from sbtgeo.models.formula.strips import Index
from sbtgeo.models.glm import newton
from sbtgeo.models.glm.families import Vector

_ALIASED = 1e-8  # of a column's sum of squares, what the earlier columns leave of it
_NEARLY_ROUND = 340  # degrees of longitude: the two ends of such a range are neighbours


@dataclass(frozen=True)
class Smooth:
    """A smooth term with its bases, which can be evaluated at any rows.

    It has a coefficient for each ``kept`` product of basis functions, centred on the data.
    """

    term: SmoothTerm
    designs: list[Design]  # each works out one variable
    bases: list[Basis]
    kept: Index
    means: Vector | None  # None if the margins are centred already
    caveats: list[Caveat]

    @property
    def variables(self) -> list[str]:
        return [name for design in self.designs for name in design.variables]

    @property
    def penalties(self) -> Matrix:
        """Return the diagonal of each margin's penalty, with a row for each margin."""
        grids = np.meshgrid(*(basis.penalty for basis in self.bases), indexing="ij")
        return np.array([grid.ravel()[self.kept] for grid in grids])

    @property
    def is_free(self) -> NDArray[np.bool_]:
        """Mark the coefficients that have no penalty, such as the slope of a straight line."""
        return self.penalties.sum(axis=0) == 0

    def columns(self, frame: pd.DataFrame) -> Columns:
        values = [_values(design.rows(frame)) for design in self.designs]
        return self.constrained(_tensor_product(self.bases, values))

    def constrained(self, products: Columns) -> Columns:
        transform = products.transform
        if self.means is not None and len(products.strip.patch):
            transform = transform - self.means  # each row of the strip sums to 1
        return Columns(products.strip, transform[:, self.kept])


def fit_smooths(
    terms: Sequence[SmoothTerm], frame: pd.DataFrame, fixed: sparse.csr_array
) -> tuple[list[Smooth], list[Columns]]:
    """Choose the knots of each smooth, and return the smooths and their columns in these rows.

    A straight line that the fixed effects or an earlier smooth have already is left out.
    """
    smooths = []
    columns = []
    lines: list[Vector] = []  # kept apart, as joining them would copy them all for each smooth
    fixed_gram = (fixed.T @ fixed).toarray() if terms else np.zeros((0, 0))
    designs: dict[str, Design] = {}  # smooths of the same variable share one
    for term in terms:
        for margin in term.margins:
            if margin.code not in designs:
                designs[margin.code] = _design(term, margin, frame)
        smooth, products = _build_smooth(term, [designs[margin.code] for margin in term.margins])
        strip, transform = smooth.constrained(products)
        free = transform[:, smooth.is_free]
        batches = [(rows @ free).T for rows in strip.matrices(len(transform))]
        own = [np.concatenate(pieces) for pieces in zip(*batches, strict=True)]
        is_new = _is_independent(fixed, fixed_gram, lines + own)[len(lines) :]
        lines += compress(own, is_new)
        repeated = np.flatnonzero(smooth.is_free)[~is_new]
        smooth = replace(smooth, kept=np.delete(smooth.kept, repeated))
        smooths.append(smooth)
        columns.append(smooth.constrained(products))
    return smooths, columns


def _build_smooth(term: SmoothTerm, designs: list[Design]) -> tuple[Smooth, Columns]:
    """Build one smooth's bases from the data, and return the smooth and its tensor product.

    ``s`` and ``ti`` centre each margin. ``te`` centres the products, so it has main effects.
    """
    has_main_effects = term.function == "te"
    values = [_values(design.fitted_rows) for design in designs]
    bases = []
    caveats = []
    for margin, design, x in zip(term.margins, designs, values, strict=True):
        bases.append(Basis(margin, x, is_centred=not has_main_effects))
        caveats += _caveats_about_ends(term, margin, x, is_longitude=design.variables == ["lon"])
    products = _tensor_product(bases, values)
    kept = np.arange(products.transform.shape[1])
    means = None
    if has_main_effects:
        kept = kept[1:]  # the constant
        batches = products.strip.matrices(len(products.transform))
        totals = np.sum([rows.T @ np.ones(rows.shape[0]) for rows in batches], axis=0)
        means = totals @ products.transform / len(values[0])
    return Smooth(term, designs, bases, kept=kept, means=means, caveats=caveats), products


def _design(term: SmoothTerm, margin: Margin, frame: pd.DataFrame) -> Design:
    design = Design(f"0 + I({margin.code})", None, frame)
    if len(design.columns) != 1 or not design.fitted_rows.levels.columns.empty:
        raise InputError(
            f"In {term.name}, {margin.code} is not a number. For an effect of each of its levels, "
            f"write (1 | {margin.code})."
        )
    return design


def _values(rows: Rows) -> Vector:
    return rows.matrix @ np.ones(1)


def _tensor_product(bases: Sequence[Basis], values: Sequence[Vector]) -> Columns:
    may_use_levels = len(bases) < 3  # or there would be too many combinations of levels
    margins = [basis.columns(x, may_use_levels) for basis, x in zip(bases, values, strict=True)]
    return reduce(row_kronecker, margins)


def _is_independent(
    fixed: sparse.csr_array, fixed_gram: Matrix, lines: list[Vector]
) -> NDArray[np.bool_]:
    """Mark the columns that are linearly independent of ``fixed`` and of the earlier columns."""
    products = [one @ other for one in lines for other in lines]
    residual_gram = np.reshape(products, (len(lines), len(lines)))
    sizes = residual_gram.diagonal().copy()
    if fixed.shape[1] and lines:
        across = np.column_stack([fixed.T @ line for line in lines])
        residual_gram -= across.T @ newton.solve(fixed_gram, across)
    is_independent = np.zeros(len(residual_gram), dtype=bool)
    for at in range(len(residual_gram)):  # Gaussian elimination
        if residual_gram[at, at] > _ALIASED * sizes[at]:
            is_independent[at] = True
            residual_gram -= np.outer(residual_gram[at], residual_gram[at]) / residual_gram[at, at]
    return is_independent


def _caveats_about_ends(
    term: SmoothTerm, margin: Margin, x: Vector, is_longitude: bool
) -> list[Caveat]:
    """Return a caveat if a smooth's ends are wrongly joined or wrongly apart, as in R too.

    A cycle of whole numbers without ``knots`` makes its first and last values equal. A smooth of
    longitude that is not cyclic may be cut in the middle of the fishing ground.
    """
    if margin.kind == "cc" and not margin.ends and (x % 1 == 0).all():
        text = (
            f"{term.name} gives {margin.code} {x.min():g} and {x.max():g} the same effect, as mgcv "
            "does. Give the ends of the cycle: for months, add knots=c(0.5, 12.5)."
        )
        return [Caveat(text, "cycle_without_ends", Weight.DOUBTFUL, "The cycle's ends are joined")]
    if margin.kind != "cc" and is_longitude and _NEARLY_ROUND < np.ptp(x) <= 360:
        text = (
            f"{term.name} is cut at one longitude, and there are rows on both sides of it. Move "
            "the cut to where nobody fished: (lon + 70) % 360 puts it at 70°W. Or join the ends: "
            'give bs="cc" and knots=c(-180, 180) for lon.'
        )
        return [
            Caveat(
                text, "smooth_with_a_cut", Weight.DOUBTFUL, "A smooth is cut in the fishing ground"
            )
        ]
    return []
