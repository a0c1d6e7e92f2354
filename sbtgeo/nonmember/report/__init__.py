"""The report on non-member catch. Its answer does not wait for the drawing libraries to load."""

from sbtgeo.nonmember.outputs import CatchOutputs
from sbtgeo.nonmember.report.opening import opening
from sbtgeo.report.page import Report


def brief(result: CatchOutputs) -> Report:
    return opening(result)


def page(result: CatchOutputs) -> Report:
    from sbtgeo.nonmember.report import whole

    return whole.page(result)
