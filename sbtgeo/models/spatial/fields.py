"""Random effects: where each lies in the latent vector, its prior, and its value anywhere else.

A field is a Gaussian process, and its value at new sites ``n`` is predicted from the fitted sites
``k`` by simple kriging (Cressie, 1993). With ``K`` the covariance::

    mean = Kₙₖ Kₖₖ⁻¹ x,    covariance = Kₙₙ − Kₙₖ Kₖₖ⁻¹ Kₖₙ
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy import linalg, sparse, spatial

from sbtgeo import limits
from sbtgeo.errors import InputError
from sbtgeo.geo.longitudes import checked_positions
from sbtgeo.models.checks import check_columns
from sbtgeo.models.formula.strips import Index, Strip, combinations, placed
from sbtgeo.models.laplace.block_cholesky import Array, Shape
from sbtgeo.models.spatial.covariance import matern, on_globe
from sbtgeo.models.spatial.knots import Lattice

Key: TypeAlias = tuple[str, str]  # a term's name (empty if all share it), and a parameter
Parameters: TypeAlias = Mapping[Key, float]

ANISOTROPY = ("", "anisotropy")
SHAPE = ("", "shape")
SHAPE_RATIO = "shape_ratio"  # of one column of a dispersion formula
TYPICAL = "(typical)"
"""The level of a random intercept whose effect is exactly zero."""


@dataclass(frozen=True)
class Term:
    """Effects at sites, with one copy for each combination of the ``by`` columns.

    With a ``smoothness`` they form a Matérn field, whose sites are the rows' positions or the knots
    of a ``lattice``. Without, the sites are the levels of the ``site`` columns, and independent.
    Copies are independent too, unless ``ar1``.
    """

    name: str
    site: tuple[str, ...] = ("lon", "lat")
    by: tuple[str, ...] = ()
    smoothness: float | None = None
    ar1: bool = False
    lattice: Lattice | None = None

    @classmethod
    def intercepts(cls, groups: str) -> "Term":
        """Make a random intercept term from a name such as ``"vessel"`` or ``"flag:year"``.

        The effects of one year go in that year's block.
        """
        columns = groups.split(":")
        site = tuple(column for column in columns if column != "year") or ("year",)
        return cls(f"({groups})", site, by=("year",) if "year" in columns else ())

    @property
    def variables(self) -> list[str]:
        return [*self.site, *self.by]


class Block(NamedTuple):
    """One copy of a term: which sites it has, and where they lie in the latent vector."""

    label: tuple
    sites: Index
    span: slice


class Kriging(NamedTuple):
    """The kriged effect in some rows: ``weights @ latent``, with an error of this ``variance``.

    The weights are kept as two factors, because many rows share the dense weights of a new site.
    """

    on_sites: sparse.csr_array  # each row's weights on the sites of its copy
    on_latent: sparse.csr_array  # and the weights of those sites on the latent vector
    variance: Array

    @property
    def weights(self) -> sparse.csr_array:
        return self.on_sites @ self.on_latent


class Located(NamedTuple):
    """Where some rows lie among the sites, and among the copies."""

    sites: pd.MultiIndex  # the fitted ones, then any new ones
    strip: Strip  # each row's weights on the sites
    copies: dict[tuple, Index]  # the rows of each copy

    def sites_of(self, rows: Index) -> Index:
        return np.unique(self.strip.columns[pd.unique(self.strip.patch[rows])])


class Field:
    """A term laid out over the data that it is fitted to."""

    def __init__(self, term: Term, frame: pd.DataFrame, years: range) -> None:
        self.term = term
        self.years = years
        self.sites, strip = self._sites_in(frame)
        if not term.smoothness and len(self.sites) > limits.RANDOM_LEVELS:
            raise InputError(
                f"The {term.name} effect has {len(self.sites):,} levels, and the limit is "
                f"{limits.RANDOM_LEVELS:,}. Use a coarser group, such as the vessel for the trip."
            )
        _refuse_numbers_as_text(term, self.sites)
        located = Located(self.sites, strip, self._copies(frame))
        self._present = {label: located.sites_of(rows) for label, rows in located.copies.items()}
        if term.ar1:
            self._present = {(year,): np.arange(len(self.sites)) for year in years}
        self.blocks: list[Block] = []

    def restore(self) -> None:
        """Work out again what a saved model does not store."""
        self._present = {block.label: block.sites for block in self.blocks}

    @property
    def is_yearly(self) -> bool:
        return "year" in self.term.by

    @property
    def keys(self) -> dict[str, Key]:
        keys = {"sd": (self.term.name, "sd")}
        if self.term.smoothness:
            keys |= {"range_km": (self.term.name, "range_km"), "anisotropy": ANISOTROPY}
        if self.term.ar1 and len(self.years) > 1:
            keys["correlation"] = (self.term.name, "correlation")
        return keys

    @property
    def spacing_km(self) -> float:
        """Return the median distance from a site to its nearest neighbour."""
        if not self.term.smoothness or len(self.sites) < 2:
            return np.inf
        points = on_globe(*self.sites.to_frame().to_numpy().T)
        return float(np.median(spatial.KDTree(points).query(points, 2)[0][:, 1]))

    def sizes(self) -> Iterator[tuple[int | None, int]]:
        """Yield the index of each copy's year (None if it has none) and its number of effects."""
        for label, sites in self._present.items():
            year = label[self.term.by.index("year")] if self.is_yearly else None
            yield (None if year is None else self.years.index(year)), len(sites)

    def place(self, starts: Sequence[int]) -> None:
        self.blocks = [
            Block(label, sites, slice(start, start + len(sites)))
            for (label, sites), start in zip(self._present.items(), starts, strict=True)
        ]

    def strip(self, frame: pd.DataFrame) -> Strip:
        """Return the fitted rows' weights on the latent vector, which are this term's design."""
        located = self.locate(frame)
        patch = np.empty(len(frame), np.intp)
        columns = []
        count = 0
        for label, sites, span in self.blocks:
            if label in located.copies:
                rows = located.copies[label]
                code, patches = pd.factorize(located.strip.patch[rows])
                patch[rows] = count + code
                columns.append(span.start + np.searchsorted(sites, located.strip.columns[patches]))
                count += len(patches)
        return Strip(patch, np.vstack(columns), located.strip.values)

    def covariance(
        self, parameters: Parameters, sites: pd.MultiIndex | None = None
    ) -> tuple[Array, Mapping[str, Array]]:
        """Return the covariance between sites, and its derivative by the log of each parameter."""
        sites = self.sites if sites is None else sites
        if len(sites) > limits.JOINT_SITES:
            raise InputError(
                f"Intervals at {len(sites):,} sites of the {self.term.name} effect would need too "
                f"much memory; the limit is {limits.JOINT_SITES:,}. Use fewer rows or a coarser "
                "grid, or fit the fields with knot_spacing_km."
            )
        values = {name: parameters[key] for name, key in self.keys.items()}
        if not self.term.smoothness:
            covariance = values["sd"] ** 2 * np.eye(len(sites))
            return covariance, {"sd": 2 * covariance}
        return matern(
            on_globe(*sites.to_frame().to_numpy().T),
            sd=values["sd"],
            range_km=values["range_km"],
            anisotropy=values["anisotropy"],
            smoothness=self.term.smoothness,
        )

    def correlation(self, parameters: Parameters) -> float:
        return parameters.get((self.term.name, "correlation"), 0.0)

    def locate(self, frame: pd.DataFrame) -> Located:
        """Find the sites and the copy of each row. They may be ones that fitting never saw."""
        own, strip = self._sites_in(frame)
        place = self.sites.get_indexer(own)
        is_new = place < 0
        place[is_new] = len(self.sites) + np.arange(is_new.sum())
        sites = self.sites.append(own[is_new]) if is_new.any() else self.sites
        _refuse_numbers_as_text(self.term, sites)
        return Located(sites, strip.moved_to(place[strip.columns]), self._copies(frame))

    def kriging(self, located: Located, parameters: Parameters, size: int) -> Kriging:
        """Predict from each copy's fitted sites ``k`` to its other sites ``n`` by simple kriging.

        The weights are ``Kₙₖ Kₖₖ⁻¹``, which leave the covariance ``Kₙₙ − Kₙₖ Kₖₖ⁻¹ Kₖₙ``. A year
        that is ``d`` years beyond the fitted ones takes ``ρᵈ`` times the nearest.
        """
        if not self.term.smoothness and not self.term.ar1:
            return self._intercepts(located, parameters, size)
        strip = located.strip
        covariance = self.covariance(parameters, located.sites)[0]
        pieces = [sparse.csr_array((0, size))]
        columns = np.zeros(strip.values.shape, np.intp)
        count = 0
        variance = np.zeros(len(strip.patch))
        for label, rows in located.copies.items():
            wanted = located.sites_of(rows)
            corners = np.searchsorted(wanted, strip.columns[strip.patch[rows]])
            columns[rows] = count + corners
            count += len(wanted)
            block, time_correlation = self._nearest_block(label, parameters)
            site_weights = (wanted[:, None] == block.sites).astype(float)
            is_new = ~site_weights.any(axis=1)
            across = covariance[np.ix_(wanted, block.sites)]
            if self.term.smoothness and is_new.any() and len(block.sites):
                factor = linalg.cho_factor(covariance[np.ix_(block.sites, block.sites)])
                site_weights[is_new] = linalg.cho_solve(factor, across[is_new].T).T
            weights = sparse.csr_array(time_correlation * site_weights)
            pieces.append(placed(weights, block.span.start, size))
            if is_new.any() or time_correlation != 1:
                error_covariance = (
                    covariance[np.ix_(wanted, wanted)]
                    - time_correlation**2 * site_weights @ across.T
                )
                among = error_covariance[corners[:, :, None], corners[:, None, :]]
                own = strip.values[rows]
                variance[rows] = np.einsum("ia,iab,ib->i", own, among, own)
        on_sites = Strip(np.arange(len(columns)), columns, strip.values).matrix(count)
        return Kriging(on_sites, sparse.vstack(pieces, format="csr"), variance.clip(min=0))

    def _intercepts(self, located: Located, parameters: Parameters, size: int) -> Kriging:
        """Look up independent effects. One that was not fitted is 0, with the prior's variance."""
        site = located.strip.columns[located.strip.patch, 0]
        place = np.full(len(site), -1)
        for label, sites, span in self.blocks:
            if label in located.copies:
                place_of_site = np.full(len(located.sites), -1)
                place_of_site[sites] = np.arange(span.start, span.stop)
                rows = located.copies[label]
                place[rows] = place_of_site[site[rows]]
        value = located.strip.values[:, 0]
        has_effect = (place >= 0) & (value != 0)
        entries = (value[has_effect], place[has_effect], np.r_[0, has_effect.cumsum()])
        variance = np.where(place < 0, (value * parameters[self.keys["sd"]]) ** 2, 0)
        weights = sparse.csr_array(entries, shape=(len(site), size))
        return Kriging(weights, sparse.eye_array(size, format="csr"), variance)

    def kriging_error(
        self, located: Located, parameters: Parameters, slopes: Array, gradient: Array
    ) -> Array:
        """Return the variance that kriging error adds to each sum over the rows.

        It is the prior variance of ``slopesᵀ effects − gradientᵀ latent``.
        """
        on_sites = located.strip.matrix(len(located.sites))
        labels = list(dict.fromkeys([*located.copies, *(block.label for block in self.blocks)]))
        missed = np.zeros((len(labels), len(located.sites), slopes.shape[1]))
        for at, rows in enumerate(located.copies.values()):
            missed[at] = on_sites[rows].T @ slopes[rows]
        for block in self.blocks:
            missed[labels.index(block.label), block.sites] -= gradient[block.span]
        between = np.eye(len(labels))
        if self.term.ar1:
            years = np.array(labels)
            between = self.correlation(parameters) ** abs(years - years.T)
        spread = self.covariance(parameters, located.sites)[0] @ missed
        return np.einsum("ab,ask,bsk->k", between, missed, spread, optimize=True)

    def prior_draws(
        self, located: Located, parameters: Parameters, latent: Array, rng: np.random.Generator
    ) -> Array:
        """Draw the effects from their prior, and return their values in the rows.

        The same draws at the fitted sites are written into ``latent``.
        """
        on_sites = located.strip.matrix(len(located.sites))
        if self.term.smoothness:
            root = linalg.cholesky(self.covariance(parameters, located.sites)[0], lower=True)
        else:
            root = parameters[self.keys["sd"]] * sparse.eye_array(len(located.sites), format="csr")
        blocks = {block.label: block for block in self.blocks}
        labels = list(dict.fromkeys([*blocks, *located.copies]))
        in_rows = np.empty((on_sites.shape[0], latent.shape[1]))
        draws = np.zeros(1)
        before = None
        for label in sorted(labels) if self.term.ar1 else labels:
            rho = 0.0
            if self.term.ar1 and before:
                rho = self.correlation(parameters) ** (label[0] - before[0])
            innovation = root @ rng.standard_normal((len(located.sites), latent.shape[1]))
            # An AR(1) step, scaled so that every year has the same variance.
            draws = rho * draws + np.sqrt(1 - rho**2) * innovation
            before = label
            if label in blocks:
                latent[blocks[label].span] = draws[blocks[label].sites]
            if label in located.copies:
                rows = located.copies[label]
                in_rows[rows] = on_sites[rows] @ draws
        return in_rows

    def _nearest_block(self, label: tuple, parameters: Parameters) -> tuple[Block, float]:
        """Return the fitted copy from which to predict this one, and their correlation in time.

        The block is empty if there is no such copy.
        """
        time_correlation = 1.0
        if self.term.ar1:
            nearest = min(max(label[0], self.years[0]), self.years[-1])
            time_correlation = self.correlation(parameters) ** abs(label[0] - nearest)
            label = (nearest,)
        empty = Block(label, np.zeros(0, np.intp), slice(0, 0))
        return next(
            (block for block in self.blocks if block.label == label), empty
        ), time_correlation

    def _sites_in(self, frame: pd.DataFrame) -> tuple[pd.MultiIndex, Strip]:
        """Return the distinct sites of some rows, in order, and each row's weights on them."""
        check_columns(frame, self.term.variables, f"the {self.term.name} effect")
        if self.term.smoothness:
            lon, lat = checked_positions(frame["lon"], frame["lat"])
            if self.term.lattice:
                return self.term.lattice.interpolation(lon, lat)
            columns = {"lon": pd.Series(lon), "lat": pd.Series(lat)}
        else:
            columns = {name: frame[name] for name in self.term.site}
        site, sites = _distinct(columns)
        strip = Strip.of_levels(site, len(sites))
        for levels, codes in zip(sites.levels, sites.codes, strict=True):
            if levels.dtype.kind == "O" and TYPICAL in levels:
                strip.values[codes[site] == levels.get_loc(TYPICAL)] = 0
        return sites, strip

    def _copies(self, frame: pd.DataFrame) -> dict[tuple, Index]:
        if not self.term.by:
            return {(): np.arange(len(frame))}
        copy, labels = _distinct({name: frame[name] for name in self.term.by})
        rows = np.split(np.argsort(copy, kind="stable"), np.bincount(copy).cumsum())
        return dict(zip(labels, rows[:-1], strict=True))


def _distinct(columns: Mapping[str, pd.Series]) -> tuple[Index, pd.MultiIndex]:
    """Find the distinct rows of some columns, in order, and the place of each row among them."""
    codes, levels = zip(*(column.factorize(sort=True) for column in columns.values()), strict=True)
    place, examples = combinations(codes)
    distinct = [code[examples] for code in codes]
    return place, pd.MultiIndex(levels, distinct, names=list(columns), verify_integrity=False)


def _refuse_numbers_as_text(term: Term, sites: pd.MultiIndex) -> None:
    """Raise an error if a level occurs both as a number and as text.

    Otherwise vessel ``"17"`` would be taken for a new vessel beside vessel ``17``.
    """
    for name, levels in zip(term.site, sites.levels, strict=True):
        if levels.dtype.kind != "O" or levels.dtype == "str":
            continue
        values = pd.Series(levels, dtype=object)
        is_text = np.array([isinstance(value, str) for value in values], dtype=bool)
        texts = values[is_text]
        twice = texts[pd.to_numeric(texts, errors="coerce").isin(values[~is_text])]
        if len(twice):
            raise InputError(
                f'The column "{name}" has {twice.iloc[0]} both as a number and as text, so the '
                f"{term.name} effect would take it for two levels. Give the column one type, "
                "the same in fitting and in prediction."
            )


def lay_out(fields: Sequence[Field], years: range, fixed: int) -> Shape:
    """Give every block its place: yearly ones in their year, the rest after the fixed effects."""
    # The AR(1) field goes first, so that it has the same place in every year.
    ordered = sorted(fields, key=lambda field: not field.term.ar1)
    used: dict[int | None, int] = dict.fromkeys(range(len(years)), 0) | {None: fixed}
    offsets: list[list[tuple[int | None, int]]] = []
    for field in ordered:
        offsets.append([])
        for year, size in field.sizes():
            offsets[-1].append((year, used[year]))
            used[year] += size
    border = used.pop(None)
    block = max(used.values(), default=0)
    shape = Shape(len(years) if block else 0, block, border)
    for field, places in zip(ordered, offsets, strict=True):
        field.place([(shape.yearly if t is None else t * block) + start for t, start in places])
    return shape
