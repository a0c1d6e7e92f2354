"""Write a simulated fishery as each publisher would, so that the demo uses the real readers."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pycountry

from sbtgeo.geo.frames import marked
from sbtgeo.io.paths import user_path
from sbtgeo.simulate.fishery import Fishery

_HALF = 2.5  # degrees from a cell's centre to its edge


class Files(NamedTuple):
    members: Path
    effort: list[Path]


def write_files(fishery: Fishery, folder: Path) -> Files:
    """Write a simulated fishery as CCSBT, IOTC, WCPFC and ICCAT would, marked as simulated.

    Parameters
    ----------
    fishery : Fishery
        From ``simulate_fishery``.
    folder : Path
        Where to write the four files.

    Returns
    -------
    Files
        The path of the ``members``' workbook, and those of the ``effort``.

    Examples
    --------
    >>> import tempfile
    >>> from sbtgeo import simulate_fishery
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_files(simulate_fishery(years=[2020]), Path(folder)).members.name
    'simulated_ccsbt_longline.xlsx'
    """
    folder = user_path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    members = folder / "simulated_ccsbt_longline.xlsx"
    marked(_ccsbt(fishery.members)).to_excel(
        members, sheet_name="simulated", index=False, engine="xlsxwriter"
    )
    effort = []
    for source, layout, suffix in (
        ("IOTC", _iotc, "csv"),
        ("WCPFC", _wcpfc, "csv.zip"),
        ("ICCAT", _iccat, "csv.gz"),
    ):
        effort.append(folder / f"simulated_{source.lower()}.{suffix}")
        strata = pd.DataFrame(fishery.effort[fishery.effort["source"] == source])
        marked(layout(strata)).to_csv(effort[-1], index=False)
    return Files(members, effort)


def _ccsbt(strata: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "YEAR": strata["year"],
            "MONTH": strata["month"],
            "COUNTRY\nCODE": strata["flag"],
            "CCSBT\nSTATISTICAL\nAREA": strata["area"],
            "LATITUDE": strata["lat"] + _HALF,
            "LONGITUDE": strata["lon"] - _HALF,
            "NUMBER\nOF\nHOOKS": strata["hooks"],
            "NUMBER\nOF SBT\nRETAINED": strata["catch_n"].replace(0, np.nan),
        }
    )


def _iotc(strata: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Fleet": _iso3(strata["flag"]).str.ljust(7),
            "Gear": "LL",
            "Year": strata["year"],
            "MonthStart": strata["month"],
            "MonthEnd": strata["month"],
            "Grid": strata["cell"],
            "Effort": strata["hooks"],
            "EffortUnits": "HOOKS",
        }
    )


def _wcpfc(strata: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "YY": strata["year"],
            "MM": strata["month"],
            "flag_code": strata["flag"],
            "LAT5": [f"{_HALF - lat:02.0f}S" for lat in strata["lat"]],
            "LON5": [f"{abs(west):03.0f}{'WE'[west >= 0]}" for west in strata["lon"] - _HALF],
            "HHOOKS": strata["hooks"] / 100,
        }
    )


def _iccat(strata: pd.DataFrame) -> pd.DataFrame:
    once = pd.DataFrame(
        {
            "FlagCode": _iso3(strata["flag"]).replace("TWN", "TAI"),
            "GearGrpCode": "LL",
            "YearC": strata["year"],
            "TimePeriodID": strata["month"],
            "SquareTypeCode": "5x5",
            "QuadID": np.where(strata["lon"] > 0, 2, 3),
            "Lat": strata["lat"].abs() - _HALF,
            "Lon": strata["lon"].abs() - _HALF,
            "Eff1": strata["hooks"],
            "Eff1Type": "NO.HOOKS",
            "DSetTypeID": "nw",
        }
    )
    return pd.concat([once.assign(CatchUnit=unit) for unit in ("kg", "nr")]).sort_index(
        kind="stable"
    )


def _iso3(flags: pd.Series) -> pd.Series:
    return flags.map({flag: pycountry.countries.lookup(flag).alpha_3 for flag in flags.unique()})
