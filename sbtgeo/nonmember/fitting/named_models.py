"""The models of catch that can be asked for by name."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from copy import deepcopy
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sbtgeo import limits
from sbtgeo.caveats import Weight, rescoped, revised
from sbtgeo.errors import InputError, ModelError, collected_notes, warn
from sbtgeo.geo.columns import plain
from sbtgeo.models.boosted import BoostedModel
from sbtgeo.models.checks import check_columns, checked_catch
from sbtgeo.models.combining import refuse_unknown
from sbtgeo.models.delta import DeltaGLM
from sbtgeo.models.spatial_delta import SpatialDeltaGLM
from sbtgeo.models.two_part import (
    AS_FITTED,
    CatchModel,
    Unknown,
    settings_of,
    stacked,
)

FLEETS = "fleets"
MODELS = ("2019", "2023", FLEETS, "spatial", "boosted")
COMPARED = ("2023", "spatial", "boosted")  # and the fleets model, which every run has

PRESENCE = "C(year_quarter) + core + C(flag) + C(cell) + ns(month, 4) + ns(log(hooks), 10)"
POSITIVE_2023 = "C(year_area) + C(flag) + C(cell) + ns(month, 4)"
POSITIVE_2019 = "C(year_flag) + C(cell) + ns(month, 4)"
PRESENCE_SPATIAL = "C(year) + core + C(flag) + ns(lat, 3) + ns(month, 4) + ns(log(hooks), 4)"
POSITIVE_SPATIAL = "C(year) + C(flag) + ns(month, 4) + ns(log(hooks), 3)"
# Fleets fish in different places. Without splines of place in both parts, a fleet's effect would
# take up the gradient in density. The spline of longitude is cut at 70°W, in South America.
_LONGITUDE = "ns((lon + 70) % 360, {})"
_LONGITUDE_DF = 10
_BOTH_FLEETS = (
    f"C(year) + C(flag) + ns(month, 4) + ns(lat, 3) + {_LONGITUDE.format(_LONGITUDE_DF)}"
    " + (1|year:area) + (1|cell) + (1|flag:area) + (1|flag:cell)"
)
PRESENCE_FLEETS = f"{_BOTH_FLEETS} + core + ns(log(hooks), 4) + (1|flag:area:quarter)"
POSITIVE_FLEETS = f"{_BOTH_FLEETS} + ns(log(hooks), 3) + (1|flag:area:month) + (1|flag:year)"
OFFSET = "log(hooks)"
CLUSTERS = ("cell", "year")


def catch_model(name: str | int = "2023", family: str | None = None, seed: int = 0) -> CatchModel:
    """Make an unfitted model of catch, for strata that have been through ``add_terms``.

    Parameters
    ----------
    name : {"2023", "2019", "fleets", "spatial", "boosted"}
        ``"2023"`` is the global model of Edwards and Hoyle (2023). ``"2019"`` is the one before it:
        year:flag in place of year:area, and each ocean fitted apart. In ``"fleets"``, year:area
        and each fleet's effect by place are random intercepts. ``"spatial"`` has random fields in
        place of the cell and year:area factors. ``"boosted"`` averages that with trees.
    family : {"gamma", "gaussian", "lognormal"}, optional
        Of the positive catches: by default log-normal for 2019, and gamma for the rest.
    seed : int
        For the trees.

    Returns
    -------
    model
        With ``fit``, ``predict``, ``unpredictable``, ``draws`` and ``residuals``, as ``DeltaGLM``.

    Examples
    --------
    >>> catch_model("2023").positive
    'C(year_area) + C(flag) + C(cell) + ns(month, 4)'
    """
    name = str(name)
    limits.check_choice("model", name, MODELS)
    if name in ("spatial", "boosted"):
        limits.check_choice(f"The {name} model's family", family or "gamma", ["gamma"])
        fields = SpatialDeltaGLM(PRESENCE_SPATIAL, POSITIVE_SPATIAL, OFFSET, random=["flag:area"])
        return fields if name == "spatial" else BoostedModel(fields, seed)
    if name == FLEETS:
        limits.check_choice(f"The {name} model's family", family or "gamma", ["gamma", "lognormal"])
        return FleetsGLM(PRESENCE_FLEETS, POSITIVE_FLEETS, OFFSET, family or "gamma")
    if name == "2019":
        family = family or "lognormal"
        return ByOcean(DeltaGLM(PRESENCE, POSITIVE_2019, OFFSET, family, clusters=CLUSTERS))
    return DeltaGLM(PRESENCE, POSITIVE_2023, OFFSET, family or "gamma", clusters=CLUSTERS)


def fit_all(
    models: Mapping[str, CatchModel], strata: pd.DataFrame, compared: Collection[str] = ()
) -> dict[str, CatchModel]:
    """Fit a copy of each model. The boosted model reuses the fit of a spatial model before it.

    A warning about a model that is only ``compared`` names it, and is no doubt about the others.
    """
    fitted: dict[str, CatchModel] = {}
    for name, model in models.items():
        try:
            with _named_notes(name) if name in compared else nullcontext():
                if isinstance(model, BoostedModel):
                    shared = _with_settings_of(model.spatial, fitted.values())
                    fitted[name] = deepcopy(model).fit(strata, spatial=shared)
                else:
                    fitted[name] = deepcopy(model).fit(strata, "catch_kg")
        except ModelError as error:
            raise ModelError(f"The {name} model: {error}") from None
    return fitted


@contextmanager
def _named_notes(model: str) -> Iterator[None]:
    with collected_notes() as notes:
        yield
    for note in notes:
        text = f"In the {model} model, which is only compared: {note}"
        weight = min(note.weight, Weight.ASSUMED)
        warn(rescoped(revised(note, text=text, weight=weight), models=[model]))


def fields_of(model: CatchModel) -> SpatialDeltaGLM | None:
    """Return the model's spatial part, or None. Only such a model can extrapolate."""
    return model if isinstance(model, SpatialDeltaGLM) else getattr(model, "spatial_", None)


def are_slow(models: Iterable[CatchModel]) -> bool:
    """Say whether any of these has random fields, whose fit is worth sending to a worker."""
    return any(isinstance(model, SpatialDeltaGLM | BoostedModel) for model in models)


def _with_settings_of(
    wanted: SpatialDeltaGLM, models: Iterable[CatchModel]
) -> SpatialDeltaGLM | None:
    for model in models:
        if isinstance(model, SpatialDeltaGLM) and settings_of(model) == settings_of(wanted):
            return model
    return None


def _rows_by_ocean(frame: pd.DataFrame) -> dict[str, NDArray[np.intp]]:
    return plain(pd.DataFrame(frame[["ocean"]])).groupby("ocean").indices


def for_longitudes(formula: str, longitudes: int) -> str:
    """Give a formula of the fleets model as it is fitted if this many longitudes had a catch."""
    own = min(max(longitudes // 2, 1), _LONGITUDE_DF)
    return formula.replace(_LONGITUDE.format(_LONGITUDE_DF), _LONGITUDE.format(own))


class FleetsGLM(DeltaGLM):
    """The fleets model. In a narrow sea, its spline of longitude gets fewer degrees of freedom."""

    def fit(self, frame: pd.DataFrame, response: str = "catch_kg") -> Self:
        """Allow one degree of freedom for every two longitudes that had a catch, then fit."""
        check_columns(frame, ["lon"], "the fleets model")
        longitudes = frame["lon"][checked_catch(frame, response) > 0].nunique()
        self.presence = for_longitudes(self.presence, longitudes)
        self.positive = for_longitudes(self.positive, longitudes)
        return super().fit(frame, response)


class ByOcean:
    """One copy of a model for each ``ocean``, in ``models_``."""

    def __init__(self, model: DeltaGLM) -> None:
        self.model = model

    def __repr__(self) -> str:
        return f"ByOcean({self.model!r})"

    def fit(self, frame: pd.DataFrame, response: str = "catch_kg") -> Self:
        catch = checked_catch(frame, response)
        self.models_ = {
            ocean: deepcopy(self.model).fit(frame.iloc[rows], response)
            for ocean, rows in _rows_by_ocean(frame).items()
            if catch[rows].any()
        }
        self.response_ = response
        if not self.models_:
            raise InputError(f'No row has a positive "{response}". Check the members\' data.')
        return self

    def predict(self, frame: pd.DataFrame, unknown: Unknown = "raise") -> pd.DataFrame:
        if unknown == "raise":
            refuse_unknown(self.unpredictable(frame))
        predicted = pd.DataFrame(np.nan, frame.index, ["probability", "positive", "expected"])
        for model, rows in self._shares(frame):
            predicted.iloc[rows] = model.predict(frame.iloc[rows], unknown).to_numpy()
        return predicted

    def unpredictable(self, frame: pd.DataFrame) -> pd.Series:
        reasons = "ocean = " + frame["ocean"].astype("str") + " has no member catch"
        for model, rows in self._shares(frame):
            reasons.iloc[rows] = model.unpredictable(frame.iloc[rows]).to_numpy()
        return reasons

    def draws(
        self, frame: pd.DataFrame, replicates: int, seed: int = 0, chance: bool = False
    ) -> NDArray[np.float32]:
        refuse_unknown(self.unpredictable(frame))
        draws = np.empty((replicates, len(frame)), dtype=np.float32)
        seeds = np.random.SeedSequence(seed).generate_state(len(self.models_))
        for (model, rows), own_seed in zip(self._shares(frame), seeds, strict=False):
            draws[:, rows] = model.draws(frame.iloc[rows], replicates, int(own_seed), chance)
        return draws

    def residuals(self, frame: pd.DataFrame, response: str = AS_FITTED, seed: int = 0) -> pd.Series:
        residuals = pd.Series(np.nan, frame.index)
        for number, (model, rows) in enumerate(self._shares(frame)):
            residuals.iloc[rows] = model.residuals(
                frame.iloc[rows], response, seed + number
            ).to_numpy()
        return residuals

    @property
    def coefficients_(self) -> pd.DataFrame:
        return stacked({ocean: m.coefficients_ for ocean, m in self.models_.items()}, "ocean")

    def _shares(self, frame: pd.DataFrame) -> list[tuple[DeltaGLM, NDArray[np.intp]]]:
        rows = _rows_by_ocean(frame)
        return [(model, rows[ocean]) for ocean, model in self.models_.items() if ocean in rows]
