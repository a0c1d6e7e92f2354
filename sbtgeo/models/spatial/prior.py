"""The prior of one random effect, and its part in the gradient of the marginal likelihood."""

from typing import Any

import numpy as np
from scipy import linalg

from sbtgeo.models.spatial.arrow import Array, Arrow
from sbtgeo.models.spatial.fields import Field, Index, Key, Parameters


class Prior:
    """A field's precision at some parameters: ``R⁻¹ ⊗ K⁻¹`` for each run of tied copies.

    ``K`` is the covariance between sites. ``R`` is the AR(1) correlation between years, or 1 for a
    copy that stands alone.
    """

    def __init__(self, field: Field, parameters: Parameters) -> None:
        self.field = field
        covariance, self._slopes = field.covariance(parameters)
        runs = [field.blocks] if field.term.ar1 else [[block] for block in field.blocks]
        self._runs: list[tuple[list[slice], Any, Array]] = []
        self._rho = field.correlation(parameters)
        count = len(runs[0])
        self._lag = abs(np.arange(count)[:, None] - np.arange(count))
        self._in_time = np.where(self._lag <= 1, linalg.inv(self._rho**self._lag), 0)
        self.log_determinant = 0.0
        for run in runs:
            sites = np.ix_(run[0].sites, run[0].sites)
            factor = linalg.cholesky(covariance[sites], lower=True, check_finite=False)
            inverse = linalg.lapack.dtrtri(factor, lower=True)[0]
            self._runs.append(([block.span for block in run], sites, inverse.T @ inverse))
            self.log_determinant -= 2 * count * np.log(factor.diagonal()).sum()
            self.log_determinant -= len(factor) * (count - 1) * np.log1p(-(self._rho**2))

    def add_to(self, matrix: Arrow) -> None:
        for spans, _, precision in self._runs:
            for t, s in self._neighbours():
                matrix.square(spans[t], spans[s])[:] += self._in_time[t, s] * precision

    def times(self, latent: Array, out: Array) -> None:
        """Write the precision times ``latent`` into this field's part of ``out``."""
        for spans, _, precision in self._runs:
            out[_places(spans)] = self._in_time @ latent[_places(spans)] @ precision

    def gradient(self, mode: Array, shift: Array, posterior: Arrow) -> dict[Key, float]:
        """Of the Laplace objective: ``½ tr(dQ M) - ½ d log|Q|``, by each free parameter.

        ``M = Σ + x xᵀ + s xᵀ + x sᵀ``, where the ``shift`` carries the effect of the mode's move
        on the Hessian. Parameters are logs, and the correlation is its inverse tanh.
        """
        found = dict.fromkeys(self.field.keys, 0.0)
        time_slope = -self._in_time @ self._correlation_slope() @ self._in_time
        for spans, sites, precision in self._runs:
            x, pulled = mode[_places(spans)], (mode + 2 * shift)[_places(spans)]
            moment = pulled.T @ self._in_time @ x
            along_time = (time_slope * (pulled @ precision @ x.T)).sum()
            for t, s in self._neighbours():
                block = (1 if t == s else 2) * posterior.square(spans[t], spans[s])
                moment += self._in_time[t, s] * block
                along_time += time_slope[t, s] * (block * precision).sum()
            pull = (len(spans) * precision - precision @ moment @ precision) / 2
            for name, slope in self._slopes.items():
                found[name] += (pull * slope[sites]).sum()
            if "correlation" in found:
                found["correlation"] += (
                    along_time / 2 - len(precision) * (len(spans) - 1) * self._rho
                )
        return {self.field.keys[name]: value for name, value in found.items()}

    def working_effects(self, mode: Array) -> dict[Key, Array]:
        """``dG G⁻¹ x`` for each parameter, where ``G`` is the prior covariance."""
        found = {name: np.zeros(len(mode)) for name in self.field.keys}
        for spans, sites, precision in self._runs:
            places = _places(spans)
            for name, slope in self._slopes.items():
                found[name][places] = mode[places] @ precision @ slope[sites]
            if "correlation" in found:
                found["correlation"][places] = (
                    self._correlation_slope() @ self._in_time @ mode[places]
                )
        return {self.field.keys[name]: value for name, value in found.items()}

    def _correlation_slope(self) -> Array:
        return self._lag * self._rho ** (self._lag - 1).clip(min=0) * (1 - self._rho**2)

    def _neighbours(self) -> list[tuple[int, int]]:
        return [(t, s) for t in range(len(self._lag)) for s in (t - 1, t) if s >= 0]


def _places(spans: list[slice]) -> Index:
    return np.array([np.arange(span.start, span.stop) for span in spans])
