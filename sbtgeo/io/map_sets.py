"""A meeting's maps as a TOML file."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from sbtgeo import limits
from sbtgeo.errors import InputError
from sbtgeo.io.settings import Checked, build, read_toml, within

FORMAT_VERSION = 1
MOST_MAPS = 200
_ONE_OR_MORE = ("by", "mean_over", "overlays", "formats")


@dataclass(frozen=True)
class MapSettings(Checked):
    """One map. Most settings are the keywords of ``sbtgeo.plot``."""

    name: str  # of its files, without a suffix
    data: str  # a file, or the name of a bundled layer
    value: str | None = None
    by: tuple[str, ...] | None = None
    where: dict[str, Any] = field(default_factory=dict)
    years: tuple[int, int] | None = within(limits.FIRST_YEAR, limits.LAST_YEAR, default=None)
    mean_over: tuple[str, ...] = ()
    view: str | None = None
    bbox: tuple[float, float, float, float] | None = None
    title: str = ""
    units: str = ""
    source: str = ""
    hatch: str | None = None
    hatch_label: str = ""
    centre: float | None = None
    breaks: tuple[float, ...] | None = None
    overlays: tuple[str, ...] | None = None
    page: Literal["report", "a4", "slide"] = "a4"
    columns: int | None = within(1, 100, default=None)
    formats: tuple[Literal["png", "svg", "pdf", "html"], ...] = ("png",)

    @property
    def wanted(self) -> list[str]:
        """The columns that the map uses."""
        names = [self.value, self.hatch, *(self.by or ()), *self.mean_over, *self.where]
        return [name for name in names if name]


@dataclass(frozen=True)
class _Contents:
    map: tuple[dict[str, Any], ...]
    title: str = "Maps"
    folder: str = "."
    defaults: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class MapSet:
    title: str
    folder: Path  # where its data are
    maps: list[MapSettings]


def read_map_set(path: Path) -> MapSet:
    """Every ``[[map]]`` of a file, with its ``[defaults]`` filled in, and checked."""
    contents = build(_Contents, read_toml(path, FORMAT_VERSION), path.name)
    if not 1 <= len(contents.map) <= MOST_MAPS:
        raise InputError(f"{path.name} has {len(contents.map)} maps; give 1 to {MOST_MAPS}.")
    maps, taken = [], {"report"}
    for number, given in enumerate(contents.map, 1):
        merged = contents.defaults | given
        merged |= {key: [merged[key]] for key in _ONE_OR_MORE if isinstance(merged.get(key), str)}
        if "view" in given and "bbox" not in given:
            merged.pop("bbox", None)
        settings = build(MapSettings, merged, path.name, f"map {number}")
        if not re.fullmatch(r"\w[\w .-]{0,99}", settings.name) or settings.name.casefold() in taken:
            raise InputError(
                f"{path.name}, map {number}: {settings.name!r} cannot name its files. Give a name "
                'of letters, digits and dashes that no other map has, and not "report".'
            )
        if not settings.formats:
            raise InputError(f'{path.name}, map {number}: formats is empty. Give ["png"].')
        taken.add(settings.name.casefold())
        maps.append(settings)
    return MapSet(contents.title, path.parent / contents.folder, maps)
