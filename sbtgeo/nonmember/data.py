"""What the steps of the estimate hand each other."""

from typing import NamedTuple

import geopandas as gpd
import pandas as pd

ADJUSTED, UNADJUSTED = "adjusted", "unadjusted"
SCENARIO = ["effort", "surrogate"]
INTERVAL = (0.05, 0.95)
BASELINE = "2023"  # the model that others are scored against
LEAST_PROBABILITY = 0.005
"""No model may be surer than this, or one catch in a cell that had none would decide the score."""


class ModelInput(NamedTuple):
    """Members' strata ready to fit, by effort, with what was left out and assumed on the way."""

    strata: dict[str, gpd.GeoDataFrame]
    ledger: pd.DataFrame
    notices: list[str]
