"""Run a fitted stock forward under a management procedure (the paper's Appendix C).

This is the closed-loop simulation of a management strategy evaluation, following Rademeyer and
Butterworth. Each year the procedure sets a TAC from the data so far, and then::

    removals = TAC × (1 + unreported share) + unreported tonnes
    index = q × abundance × exp(ε),    ε ~ Normal(0, sd²)
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sbtgeo import limits
from sbtgeo.errors import InputError
from sbtgeo.io.tables.settings import Checked, in_range
from sbtgeo.mse.assessment.fit import Assessment
from sbtgeo.mse.population import next_year
from sbtgeo.mse.procedures import Observations, Procedure
from sbtgeo.mse.settings import MOST_TONNES
from sbtgeo.phrases import counted

_SMALLEST_INDEX = 1e-200  # a collapsed stock's index still has a logarithm


@dataclass(frozen=True)
class Unreported(Checked):
    """Fish killed beyond the TAC in every projected year.

    Parameters
    ----------
    share : float
        Of the TAC.
    tonnes : float
        A year, on top of the share.

    Examples
    --------
    >>> str(Unreported(share=0.2)), str(Unreported(tonnes=1500)), str(Unreported())
    ('20%', '1,500 t', 'none')
    """

    share: float = in_range(0, 5, default=0)
    tonnes: float = in_range(0, MOST_TONNES, default=0)

    def __str__(self) -> str:
        parts = {f"{100 * self.share:.6g}%": self.share, f"{self.tonnes:,.10g} t": self.tonnes}
        return " + ".join(text for text, amount in parts.items() if amount) or "none"


@dataclass(frozen=True, repr=False)
class Projection:
    """Simulated futures. Each array of tonnes is ``[simulation, year]``, unless it says otherwise.

    Attributes
    ----------
    years : ndarray
        Those projected.
    first_managed_year : int
        The first whose TAC the procedure set.
    spawning_t : ndarray
        Spawning biomass.
    unfished_t : ndarray
        By year alone: unfished spawning biomass in that year's regime.
    tac_t : ndarray
        The TAC.
    catch_t : ndarray
        As reported: the TAC less the shortfall.
    unreported_t : ndarray
        Caught beyond it.
    """

    years: np.ndarray
    first_managed_year: int
    spawning_t: np.ndarray
    unfished_t: np.ndarray
    tac_t: np.ndarray
    catch_t: np.ndarray
    unreported_t: np.ndarray

    def __repr__(self) -> str:
        simulations = counted(len(self.tac_t), "simulation")
        return f"<Projection {self.years[0]}-{self.years[-1]}, {simulations}>"

    @property
    def shortfall_t(self) -> np.ndarray:
        """Return the part of the TAC that the stock could not yield."""
        return self.tac_t - self.catch_t

    @property
    def over_unfished(self) -> np.ndarray:
        return self.spawning_t / self.unfished_t

    def quantiles(self) -> pd.DataFrame:
        """Tabulate the median and the 95% interval of each series, by year.

        Returns
        -------
        DataFrame
            ``quantity, year, median, lower, upper``.
        """
        series = ("spawning_t", "over_unfished", "tac_t", "catch_t", "unreported_t", "shortfall_t")
        tables = []
        for name in series:
            median, lower, upper = np.quantile(getattr(self, name), [0.5, 0.025, 0.975], axis=0)
            columns = {"year": self.years, "median": median, "lower": lower, "upper": upper}
            tables.append(pd.DataFrame({"quantity": name} | columns))
        return pd.concat(tables, ignore_index=True)


def project(
    assessment: Assessment,
    procedure: Procedure,
    *,
    simulations: int = 1000,
    seed: int = 0,
    unreported: Unreported | None = None,
    deterministic: bool = False,
) -> Projection:
    """Project a converged fit to ``projection.last_year``.

    The random numbers depend on the seed alone, so procedures, operating models and levels of
    unreported catch all meet the same futures.

    Parameters
    ----------
    assessment : Assessment
        From ``assess``.
    procedure : Procedure
        Takes ``Observations`` and returns the TAC in tonnes.
    simulations : int
        How many futures to run.
    seed : int
        For them.
    unreported : Unreported, optional
        Catch beyond the TAC, by default none.
    deterministic : bool
        Whether to run just one future, with no noise.

    Returns
    -------
    Projection
        Biomass and catch in every future.

    Examples
    --------
    >>> from sbtgeo import mse
    >>> from sbtgeo.simulate.stock import simulate_stock
    >>> stock = simulate_stock(years=15).stock
    >>> fit = mse.assess(stock)
    >>> project(fit, mse.ConstantCatch(5000), simulations=10)
    <Projection 2021-2040, 10 simulations>
    """
    assessment.require_convergence()
    check_simulations(simulations, seed)
    unreported = checked_level(unreported or Unreported())
    design = assessment.design
    stock = assessment.stock
    population = design.population
    settings = stock.settings
    future = stock.settings.projection
    years = np.arange(design.years[-1] + 1, future.last_year + 1)
    count = 1 if deterministic else simulations
    noise = _Noise(assessment, count, len(years), None if deterministic else seed)

    gear = population.gear(assessment.selectivity.to_numpy()[design.curve_of[-1]])
    shares = np.array([fleet.tac_share for fleet in settings.fleets.values()])
    unfished = assessment.unfished_t[assessment.model.regimes(np.append(years, years[-1] + 1))]
    catchability = assessment.index_errors["q"].to_dict()
    record = _Record(assessment, count, years)
    # Arrays are in column order, so that all the simulations of one year or age lie together.
    spawning = np.empty((count, len(years)), order="F")
    tacs = np.empty_like(spawning)
    unreported_catch = np.empty_like(spawning)
    numbers = np.asfortranarray(assessment.next_numbers * noise.initial)
    tac = np.full(count, stock.catch.iloc[-1].sum())

    for t, year in enumerate(years.tolist()):
        if year in future.fixed_catch_t:
            tac = np.full(count, float(future.fixed_catch_t[year]))
        else:
            tac = _checked_tac(procedure, record.known(year, tac))
        extra = unreported.share * tac + unreported.tonnes
        wanted = np.outer(shares / shares.sum(), tac + extra).T
        z, caught = population.fish(numbers, gear, wanted, future.max_f)
        # A shortfall falls on reported and unreported catch alike.
        taken = 1 - (wanted - caught).sum(axis=1) / np.maximum(wanted.sum(axis=1), 1e-200)
        tacs[:, t] = tac
        record.catch[:, len(design.years) + t] = taken * tac
        unreported_catch[:, t] = taken * extra
        spawning[:, t] = population.spawning(numbers, z)

        for name, values in record.indices.items():
            abundance = population.abundance(
                settings.indices[name], design.fleets, gear, numbers, z
            )
            seen = catchability[name] * abundance * noise.indices[name][:, t]
            values[:, len(design.years) + t] = np.maximum(seen, _SMALLEST_INDEX)
        recruits = population.recruits(spawning[:, t], unfished[t + 1]) * noise.recruits[:, t]
        numbers = next_year(numbers, z, recruits)

    return Projection(
        years=years,
        first_managed_year=int(years[len(future.fixed_catch_t)]),
        spawning_t=spawning,
        unfished_t=unfished[:-1],
        tac_t=tacs,
        catch_t=record.catch[:, len(design.years) :].copy(),
        unreported_t=unreported_catch,
    )


def checked_level(level: Unreported) -> Unreported:
    if not isinstance(level, Unreported):
        raise InputError(
            f"unreported is {level!r}. Give Unreported(share=0.2) or Unreported(tonnes=1500)."
        )
    return level


def check_simulations(simulations: int, seed: int) -> None:
    limits.check_range("simulations", simulations, 1, limits.SIMULATIONS)
    limits.check_range("seed", seed, 0, 2**64)


class _Noise:
    """The multiplicative errors of recruitment, the first numbers at age and the indices.

    Each kind has its own random stream, so adding simulations leaves the earlier ones unchanged.
    """

    def __init__(self, assessment: Assessment, count: int, years: int, seed: int | None) -> None:
        settings = assessment.stock.settings

        def errors(stream: int, columns: int, sd: float, shift: float = 0) -> np.ndarray:
            if seed is None:
                return np.ones((count, columns))
            return np.exp(np.random.default_rng([seed, stream]).normal(shift, sd, (count, columns)))

        sigma = settings.biology.sigma_r
        self.initial = errors(0, len(assessment.next_numbers), sigma)
        self.initial[:, settings.projection.uncertain_ages :] = 1
        self.recruits = errors(1, years, sigma, -(sigma**2) / 2)  # C4
        self.indices = {
            name: errors(stream, years, assessment.future_index_sd(name))  # C7
            for stream, name in enumerate(settings.indices, 2)
            if name in settings.projection.indices
        }


class _Record:
    """The data that managers hold, past and simulated."""

    def __init__(self, assessment: Assessment, count: int, future: np.ndarray) -> None:
        stock = assessment.stock
        self._years = np.append(assessment.design.years, future)
        self._lag = stock.settings.projection.data_lag

        def extended(past: pd.Series) -> np.ndarray:
            return np.repeat(past.reindex(self._years).to_numpy()[:, None], count, axis=1).T

        self.catch = extended(stock.catch.sum(axis=1))
        self.indices = {n: extended(stock.indices[n]) for n in stock.settings.projection.indices}

    def known(self, year: int, previous_tac: np.ndarray) -> Observations:
        arrived = max(year - self._lag - self._years[0] + 1, 0)
        return Observations(
            year=year,
            previous_tac_t=_read_only(previous_tac[:]),
            years=_read_only(self._years[:arrived]),
            indices={name: _read_only(v[:, :arrived]) for name, v in self.indices.items()},
            catch_t=_read_only(self.catch[:, :arrived]),
        )


def _read_only(view: np.ndarray) -> np.ndarray:
    view.flags.writeable = False
    return view


def _checked_tac(procedure: Procedure, data: Observations) -> np.ndarray:
    """Call the procedure, and check that it gives a TAC of zero or more for each simulation."""
    tac = np.asarray(procedure(data), dtype=float)
    count = len(data.previous_tac_t)
    if tac.shape not in ((), (count,)):
        raise InputError(
            f"The procedure returned an array of shape {tac.shape} for {data.year}. "
            f"Return one TAC, or one for each of the {count} simulations."
        )
    tac = np.full(count, tac)
    bad = tac[~(np.isfinite(tac) & (tac >= 0))]
    if len(bad):
        raise InputError(
            f"The procedure set a TAC of {bad[0]} for {data.year}. Return tonnes, 0 or more. "
            "An index is NaN in its missing years, which Observations.mean and .slope skip."
        )
    return tac
