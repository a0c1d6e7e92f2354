"""The page that links the demo's reports."""

from collections.abc import Mapping, Sequence

from sbtgeo.report.page import Report


def demo_index(reports: Mapping[str, Report], skipped: Sequence[str]) -> Report:
    """``reports`` by the name of their folder, which is also that of their command."""
    index = Report(
        "sbtgeo demo", "How many southern bluefin tuna die unreported, where, and does it matter?"
    )
    index.lead(
        "Every analysis, run on the bundled data. The longline fishery is simulated, and so is "
        "whatever rests on it. The other analyses use published tables."
    )
    index.caveats(skipped, title="Not run")
    index.links(
        (f"{name}/report.html", page.title, f"{page.subtitle}. {page.summary}")
        for name, page in reports.items()
    )
    index.text(
        "Each folder also holds its tables as CSV. nonmember/inputs has the simulated files in the "
        "publishers' layouts. To run on your own, see sbtgeo nonmember --help."
    )
    return index
