"""The parts of each variable's scale that do not follow the reader's selection."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from sbtgeo.errors import InputError
from sbtgeo.viz import scales, style
from sbtgeo.viz.overlays import COAST, LAND


def palette() -> dict[str, Any]:
    return {"land": LAND, "coast": COAST, "layers": style.LAYER_INKS, **scales.ramps()}


def with_scales(
    variables: list[dict[str, Any]],
    rows: pd.DataFrame,
    asked: list[str],
    centre: float | Mapping[str, float] | None,
    breaks: Sequence[float] | None,
    of_difference: bool,
) -> list[dict[str, Any]]:
    """``centre`` and ``breaks`` act on the ``asked`` variables, or else on their differences."""
    numeric = [each["name"] for each in variables if each["name"] in asked and "names" not in each]
    centres = centre if isinstance(centre, Mapping) else dict.fromkeys(numeric or asked, centre)
    if strays := [name for name in centres if name not in asked]:
        raise InputError(f"centre names {strays[0]!r}, which is not one of the mapped columns.")

    def scaled(variable: dict[str, Any]) -> dict[str, Any]:
        name = variable["name"]
        values = rows[name] if name in rows else pd.Series([1.0])
        middle, edges = centres.get(name), breaks if name in (numeric or asked) else None
        scale = scales.make_scale(values, middle, edges)
        given: dict[str, Any] = {
            "centre": None if middle is None else float(middle),
            "breaks": None if edges is None else scale.breaks,
        }
        free = dict.fromkeys(given)
        own, gaps = (free, given) if of_difference else (given, free)
        if variable["kind"] == "single" and not of_difference:
            own = own | {"breaks": scale.breaks}
        colours = scale.colours if scale.names else None
        return variable | own | {"difference": gaps, "colours": colours}

    return [scaled(variable) for variable in variables]
