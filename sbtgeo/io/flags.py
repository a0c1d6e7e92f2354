"""Flags as ISO2 codes, whichever way a publisher writes them, and who belongs to CCSBT."""

import re
from collections.abc import Iterable
from functools import cache

import pycountry

MEMBERS = ("AU", "EU", "ID", "JP", "KR", "NZ", "TW", "ZA", "PH")
"""CCSBT's members, and the Philippines, which reported as a cooperating non-member."""

# The states of the EU, then the French regions whose fleets report under their own codes.
_EU = "AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IT LT LU LV MT NL PL PT RO SE SI SK"
EU_FLAGS = frozenset([*_EU.split(), "GF", "GP", "MQ", "RE", "YT"])

_NAMES = {"KR": "Korea", "EU": "European Union", "SU": "Soviet Union", "YU": "Yugoslavia"}
_OTHER_SPELLINGS = {
    "TAI": "TW",
    "CHINESETAIPEI": "TW",
    "TAIWANCHINA": "TW",
    "KOREA": "KR",
    "KOREAREP": "KR",
    "CHINAPR": "CN",
    "UK": "GB",
    "EU": "EU",
    "EUROPEANUNION": "EU",
    "SUN": "SU",
    "YUG": "YU",
}


def iso2(flag: str) -> str | None:
    """The ISO2 code of a flag given as ISO2, ISO3, a fleet code or an English name, else None.

    >>> [iso2(flag) for flag in ("jpn ", "TAI", "EU-ESP", "EUREU", "NA", "Seychelles", "?")]
    ['JP', 'TW', 'ES', 'RE', 'NA', 'SC', None]
    """
    known, key = _spellings(), _key(flag)
    if key in known:
        return known[key]
    if match := re.match(r"(EU|UK)([A-Z]{3})", key):
        union, state = match[1], known.get(match[2])
        if union == "EU":  # EUGBR fished as an EU fleet, whatever the UK is now
            return state if state in EU_FLAGS else "EU" if state else None
        return state
    return None


def normalise(flags: Iterable[str] | str) -> list[str]:
    """Flags as ISO2; one that is not recognised stays as it is."""
    return [iso2(flag) or flag for flag in ([flags] if isinstance(flags, str) else flags)]


def name_of(flag: str) -> str:
    """A flag as a delegate would say it; one that is not recognised stays as it is.

    >>> name_of("TW"), name_of("KR"), name_of("NA"), name_of("?")
    ('Taiwan', 'Korea', 'Namibia', '?')
    """
    if flag in _NAMES or not (country := pycountry.countries.get(alpha_2=flag)):
        return _NAMES.get(flag, flag)
    return getattr(country, "common_name", country.name)


def with_fleets(members: Iterable[str] | str) -> frozenset[str]:
    """Member flags as ISO2, with the EU standing for all its states and their fleets."""
    flags = frozenset(normalise(members))
    return flags | EU_FLAGS if "EU" in flags else flags


def _key(text: str) -> str:
    return re.sub(r"[\s.,_'()-]", "", text.upper())


@cache
def _spellings() -> dict[str, str]:
    fields = ("alpha_2", "alpha_3", "name", "common_name", "official_name")
    countries = [dict(country) for country in pycountry.countries]
    known = {_key(c[field]): c["alpha_2"] for c in countries for field in fields if field in c}
    return known | _OTHER_SPELLINGS | {code: code for code in _OTHER_SPELLINGS.values()}
