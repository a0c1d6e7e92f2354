"""From catch in numbers to catch in kilograms."""

from typing import Self

import numpy as np
import pandas as pd

from sbtgeo import limits
from sbtgeo.caveats import Caveat
from sbtgeo.errors import InputError, warn
from sbtgeo.geo.columns import map_distinct, plain
from sbtgeo.geo.frames import with_columns
from sbtgeo.io.fisheries.flags import normalise
from sbtgeo.models.checks import check_columns
from sbtgeo.models.formula.design import Design
from sbtgeo.models.glm.families import Gamma
from sbtgeo.models.glm.part import GLM
from sbtgeo.nonmember.inputs.terms import Frame

DEFAULT_KG = {"AU": 56.9, "JP": 58.5, "KR": 58.1, "NZ": 62.3, "TW": 32.5, "ZA": 86.6}
"""CCSBT's nominal longline tonnes over its retained numbers, 2007–2020."""

DISCARD_KG = 18.0  # Edwards and Hoyle (2023), section 2.2
LENGTH_CM = (20, 300)  # anything else is in another unit
MEAN_KG = (1, 300)


class MeanWeightModel:
    """Mean weight from length frequencies: a gamma GLM, each sample weighted by its fish.

    Each length becomes ``a · length_cm ** b`` kg before averaging; the default is the whole weight
    of Itoh et al. (2014). The default formula has a factor for each of ``flag, year, area, month``
    that the samples have. A stratum that it cannot predict gets the mean of its flag's samples.

    Parameters
    ----------
    formula : str, optional
        The terms of the GLM, such as ``"C(flag) + C(year)"``.
    a, b : float
        The length-weight relation, from cm to kg.

    Examples
    --------
    >>> lengths = pd.DataFrame({"flag": ["JP", "TW"], "length_cm": [145, 120], "fish": [80, 20]})
    >>> MeanWeightModel().fit(lengths).predict(lengths)["mean_kg"].round().tolist()
    [60.0, 34.0]
    """

    def __init__(
        self, formula: str | None = None, a: float = 3.13088e-5, b: float = 2.9058
    ) -> None:
        self.formula = formula
        self.a = a
        self.b = b

    def fit(self, lengths: pd.DataFrame) -> Self:
        """Fit to length frequencies.

        Parameters
        ----------
        lengths : DataFrame
            ``flag, length_cm`` and optionally ``fish`` (a count), ``year, area, month``.

        Returns
        -------
        MeanWeightModel
            The model itself, with ``glm_`` and ``flag_means_``.
        """
        given = lengths
        lengths = plain(given)
        check_columns(lengths, ["flag", "length_cm"], "the model of mean weight")
        keys = [key for key in ("flag", "year", "area", "month") if key in lengths]
        check_columns(lengths, keys, "the model of mean weight")
        odd = ~lengths["length_cm"].between(*LENGTH_CM)
        if odd.any():
            raise InputError(
                f'The lengths, row {odd.idxmax()}, column "length_cm": give centimetres, from '
                f"{LENGTH_CM[0]} to {LENGTH_CM[1]}."
            )
        fish = lengths.get("fish", 1.0)
        measured = lengths[keys].assign(
            flag=normalise(lengths["flag"]),
            fish=fish,
            kg=fish * self.a * lengths["length_cm"] ** self.b,
        )
        samples = measured[measured["fish"] > 0].groupby(keys, as_index=False).sum()
        if samples.empty:
            raise InputError("The length frequencies hold no fish. Give at least one.")
        by_flag = samples.groupby("flag")[["kg", "fish"]].sum()
        self.flag_means_ = by_flag["kg"] / by_flag["fish"]
        formula = self.formula or " + ".join(f"C({key})" for key in keys)
        mean_kg = (samples["kg"] / samples["fish"]).to_numpy()
        for key in keys:
            if key != "flag" and isinstance(given[key].dtype, pd.CategoricalDtype):
                samples[key] = samples[key].astype(given[key].dtype)  # it is still a factor
        design = Design(formula, None, samples)
        self.glm_ = GLM(design, mean_kg, Gamma(), samples["fish"].to_numpy(float))
        return self

    def predict(self, strata: pd.DataFrame) -> pd.DataFrame:
        """Predict the mean weight of a fish in each stratum.

        Parameters
        ----------
        strata : DataFrame
            A table with ``flag`` and the formula's other columns.

        Returns
        -------
        DataFrame
            ``mean_kg``, which is NaN for a flag without samples, and its ``weight_source``.
        """
        strata = plain(strata).assign(flag=normalise(strata["flag"]))
        modelled = pd.Series(self.glm_.predict(self.glm_.effects.target(strata)), strata.index)
        return pd.DataFrame(
            {
                "mean_kg": modelled.fillna(strata["flag"].map(self.flag_means_)),
                "weight_source": np.where(modelled.notna(), "length model", "flag's mean length"),
            }
        )


def to_weight(
    strata: Frame,
    weights: pd.DataFrame | MeanWeightModel | None = None,
    discard_kg: float = DISCARD_KG,
) -> Frame:
    """Turn catch in numbers into kilograms. A weight that was reported stands.

    Parameters
    ----------
    strata : DataFrame
        A table with ``flag``, and ``catch_n`` or ``catch_kg``.
    weights : DataFrame or MeanWeightModel, optional
        A fitted model, or a table of ``flag, mean_kg`` and optionally ``year`` and ``area`` (blank
        for any; the most specific row wins). Where it has none, a default for the flag is used,
        with a ``DataWarning``.
    discard_kg : float
        The weight in kg at which each of ``discard_n`` is added.

    Returns
    -------
    DataFrame
        A copy with ``catch_kg`` in every row, and ``weight_source`` saying where it came from.

    Examples
    --------
    >>> strata = pd.DataFrame({"flag": ["JP"], "catch_n": [10], "discard_n": [1]})
    >>> to_weight(strata, pd.DataFrame({"flag": ["JP"], "mean_kg": [60]}))["catch_kg"].tolist()
    [618.0]
    """
    weighed = weigh(plain(strata), weights, discard_kg)
    warn(*weight_notices(weighed))
    return weighed


def weigh(
    strata: Frame, weights: pd.DataFrame | MeanWeightModel | None, discard_kg: float
) -> Frame:
    """Do the work of ``to_weight`` without its warning, for a table with plain columns."""
    limits.check_range("discard_kg", discard_kg, 0, 300)
    check_columns(strata, ["flag"], "turning catch into weight")
    if "catch_n" not in strata and "catch_kg" not in strata:
        raise InputError(
            "The members' data have no catch. Give CCSBT's longline file, or a \"catch_n\" or "
            '"catch_kg" column.'
        )
    amounts = pd.DataFrame(strata).reindex(columns=["catch_n", "catch_kg", "discard_n"])
    number = amounts["catch_n"]
    reported = amounts["catch_kg"]
    counted = reported.isna() | ((reported == 0) & (number > 0))
    if weights is not None and not counted.any():
        raise InputError(
            "The catch is already in kilograms, so the weights would go unused. Drop them."
        )
    if "weight_source" in strata and not counted.any():
        return strata.copy()  # with its discards already in

    means = pd.DataFrame({"mean_kg": np.nan, "weight_source": ""}, index=strata.index)
    if weights is not None:
        is_model = isinstance(weights, MeanWeightModel)
        means = weights.predict(strata) if is_model else _look_up(plain(weights), strata)
        if means["mean_kg"].isna().all():
            raise InputError(
                "None of the weights is for a flag, year and area of the catch, so they would go "
                "unused. Check those columns, or drop the weights."
            )
    default = map_distinct(strata["flag"], lambda f: DEFAULT_KG.get(normalise([f])[0], np.nan))
    mean_kg = means["mean_kg"].where(means["mean_kg"].notna(), default.to_numpy(float))
    catch_kg = reported.mask(counted, (number * mean_kg).mask(number == 0, 0))
    unknown = catch_kg.isna().to_numpy()
    if unknown.any():
        flag = strata["flag"].to_numpy()[unknown][0]
        raise InputError(
            f"{unknown.sum():,} strata have no catch in kilograms and no way to get it, the first "
            f"of them for the flag {flag}. Give catch_n in every row and the flag's mean weight "
            "(--weights, or weights= in Python), or give catch_kg in every row."
        )
    source = np.select(
        [~counted | (number == 0), means["mean_kg"].notna()],
        ["reported", means["weight_source"]],
        "default",
    )
    discarded = discard_kg * amounts["discard_n"].fillna(0)
    return strata.assign(catch_kg=catch_kg + discarded, weight_source=source)


def weight_notices(weighed: pd.DataFrame) -> list[Caveat]:
    """Make a caveat for each way in which mean weights had to be assumed."""
    flags = {
        source: sorted(set(normalise(weighed["flag"][weighed["weight_source"] == source])))
        for source in ("default", "flag's mean length")
    }
    notices = []
    if flags["default"]:
        used = ", ".join(f"{flag} {DEFAULT_KG[flag]}" for flag in flags["default"])
        text = (
            f"Catch in numbers was turned into weight with one default mean for each flag (kg: "
            f"{used}). Tonnes scale with these; give mean weights or length frequencies to improve."
        )
        notices.append(Caveat(text, "default_weights"))
    if flags["flag's mean length"]:
        text = (
            "The length frequencies do not cover every year, area and month of "
            + ", ".join(flags["flag's mean length"])
            + "; there the flag's overall mean weight was used."
        )
        notices.append(Caveat(text, "gaps_in_lengths"))
    return notices


def _look_up(weights: pd.DataFrame, strata: pd.DataFrame) -> pd.DataFrame:
    check_columns(weights, ["flag", "mean_kg"], "the table of mean weights")
    table = weights.reindex(columns=["flag", "year", "area", "mean_kg"])
    table["flag"] = normalise(table["flag"])
    bad = table.duplicated(["flag", "year", "area"]) | ~table["mean_kg"].between(*MEAN_KG)
    if bad.any():
        raise InputError(
            f'The mean weights, row {bad.idxmax()}, column "mean_kg": give one weight for each '
            f"flag, year and area, in kilograms ({MEAN_KG[0]} to {MEAN_KG[1]})."
        )
    strata = strata.assign(flag=normalise(strata["flag"]))
    mean_kg = np.full(len(strata), np.nan)
    for keys in (["year", "area"], ["year"], ["area"], []):
        rows = table[
            (table[["year", "area"]].notna() == ["year" in keys, "area" in keys]).all(axis=1)
        ]
        if len(rows):
            match = with_columns(strata, keys)[["flag", *keys]].merge(
                rows, on=["flag", *keys], how="left"
            )
            mean_kg = np.where(np.isnan(mean_kg), match["mean_kg"], mean_kg)
    return pd.DataFrame({"mean_kg": mean_kg, "weight_source": "table"}, index=strata.index)


def retained_weight(strata: pd.DataFrame) -> pd.DataFrame:
    """Turn the retained catch into kilograms, without discards, as maps show it."""
    return to_weight(strata, discard_kg=0)
