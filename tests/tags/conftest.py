import pandas as pd
import pytest

from sbtgeo import tags
from sbtgeo.simulate.tags import TagProgramme, simulate_tags


@pytest.fixture(scope="session")
def simulated():
    """One cohort that takes about a year to mix."""
    return simulate_tags(TagProgramme(cohorts=[2000], fish_per_event=150, last_year=2005), seed=1)


@pytest.fixture(scope="session")
def records(simulated):
    return tags.with_regions(tags.with_ages(tags.screen(tags.read_tags(simulated.tags))))


@pytest.fixture
def fish():
    """A table of fish, each the same release in the Bight unless its row says otherwise."""
    usual = {
        "release_date": "2003-01-10",
        "release_lon": 132.0,
        "release_lat": -33.0,
        "recapture_date": None,
    }
    return lambda *rows: pd.DataFrame([usual | row for row in rows])
