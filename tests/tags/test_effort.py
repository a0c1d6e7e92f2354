"""The time to mix and the bias of F, when the effort moves between years, has gaps or is wrong."""

import pandas as pd
import pytest

from sbtgeo import tags
from sbtgeo.simulate.walks import Walks, simulate_walks

pytestmark = pytest.mark.filterwarnings("ignore::sbtgeo.DataWarning")


@pytest.fixture(scope="module")
def even():
    """Released in 2010, with the same F everywhere, so that the tags' F has no bias."""
    return simulate_walks(Walks(5000, events=24, fish_per_event=130, days=1460), 2)


def fitted(records, effort):
    return tags.fit_movement(tags.read_tags(records), effort, may_vary=False, bootstrap=100)


def first_year(fit):
    return fit.f_bias.query("mixing_days == 0")


@pytest.mark.parametrize("by_month", [False, True])
def test_the_bias_is_that_of_the_years_in_which_the_tags_were_out(even, by_month):
    """Only the west is fished from 2013, long after each fish's first year."""
    effort = even.effort.merge(pd.DataFrame({"year": range(2010, 2016)}), how="cross")
    if by_month:
        effort = effort.merge(pd.DataFrame({"month": range(1, 13)}), how="cross")
    is_late = effort["year"] >= 2013
    effort.loc[is_late, "effort"] *= 10 * (effort["lon"] < 85)
    is_unfished = (even.tags["recapture_date"] >= "2012-11-01") & (even.tags["recapture_lon"] >= 85)
    bias = first_year(fitted(even.tags[~is_unfished], effort))
    assert bias["bias"].tolist() == pytest.approx([0, 0], abs=0.05)
    assert set(bias["status"]) == {"estimated"}


def test_a_gap_in_the_effort_puts_the_bias_in_doubt(even, no_refits):
    fit = fitted(even.tags, even.effort.query("lon < 95"))
    assert set(fit.f_bias["status"]) == {"doubtful: the effort has gaps"}
    assert fit.f_bias["lower"].isna().all()
    assert "effort_gaps" in [note.code for note in fit.notes]


def test_one_wrong_row_of_effort_is_named(even, no_refits):
    effort = even.effort.merge(pd.DataFrame({"year": range(2010, 2016)}), how="cross")
    effort.loc[effort.eval("lon == 102.5 and lat == -27.5 and year == 2012"), "effort"] *= 100
    fit = fitted(even.tags, effort)
    assert fit.mixing_time["status"].str.contains("effort at lon 102.5, lat -27.5").all()
    assert fit.f_bias["status"].str.startswith("doubtful").all()
