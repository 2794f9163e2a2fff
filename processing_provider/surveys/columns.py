"""Which column of a table is which, by its title."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

import numpy as np

from ...algorithms.core.errors import InputError
from ..grids.formats.axes import EAST, NORTH, Role, role_of, words_of

# For each role, patterns for the title's words joined by blanks, from the surest to the least.
_PATTERNS = {
    "line": (
        r"(?:(?:flight|flt|survey|traverse) ?)?(?:line|l[ií]nea|ligne|linie|profile?|traverse)"
        r" ?(?:no|nr|num|number|name|id)?",
    ),
    "tie": (r"(?:is )?tie(?: ?line)?",),
    "date": (
        r"(?:utc |gps ?|survey |flight |flt )?(?:date|fecha|datum)(?: utc)?(?: [dmy ]+)?",
        r"(?:y{2,4} ?mm ?dd|dd ?mm ?y{2,4}|mm ?dd ?y{2,4}|y{2,4} ?ddd|ymd|dmy|mdy|mjd)",
        r"(?!.*\b(?:time|proc\w*|igrf|creat\w*|export\w*|modif\w*|cal\w*)\b)"
        r".*\b(?:(?:f|flt|utc|gps|obs|acq|read|surv|j)?date|fecha)\b.*",
    ),
    "time": (
        r"(?!.*(?:date(?! ?time)|zone|offset))(?:.*\b(?:time ?utc|utc ?time|utc|gmt)\b.*)",
        r"(?:date ?time|time ?stamp|time|hora|heure|(?:uhr)?zeit)(?: [hms ]+| sec\w*| hours?)?",
        r"hh ?mm(?: ?ss)?(?: s+)?|hms",
        r"(?!.*(?:week|zone|lag|elapsed|travel))"
        r"(?:.*\b(?:f|gps|local|date|unix)?time(?:stamp)?\b.*|sec(?:ond)?s? .*(?:day|midnight))",
        r"(?:gps ?)?(?:[st]ow|sod|sec(?:ond)?s? of (?:the )?week|week ?sec\w*|time of week)"
        r"|gps ?sec\w*|(?:unix )?epoch(?: \w+)?|dec(?:imal)? ?h(?:ou)?rs?",
    ),
    "height": (
        r"(?:gps|gnss|sensor) ?(?:ht|height|alt\w*|elev\w*|z)(?: m| ft)?|msl z",
        r"alt(?:itude)?(?: (?:m|ft|msl|asl|gps))*|.*ortho\w*.*",
        r"elev(?:ation)?(?: (?:m|ft|msl|asl))*|ell (?:hgt|height)|(?:\w+ )?(?:a?msl|asl)(?: m)?",
        r"height(?: m| ft)?|h[öo]he|altura",
    ),
    "clearance": (
        r"(?:\w+ )*(?:clearance|agl|above ground)(?: \w+)*",
        r"(?:r|rad|radar|radio) ?(?:alt\w*|height|ht)(?: \w+)?|radar(?: m| ft)?",
        r"(?:l|las|laser|lidar) ?(?:alt\w*|height|ht)(?: \w+)?|laser(?: m| ft)?",
    ),
    "ground": (
        r"(?:d[et]m|srtm|topo\w*|(?:ground|terrain|surface) ?(?:elev\w*|level|z))"
        r"(?: m| ft| \w*sl)?",
    ),
    "week": ("(?:gps ?)?week(?: n(?:o|umber))?",),
    "year": ("year|yr|yyyy",),
    "month": ("month|mon",),
    "day": ("day",),
    "doy": ("doy|day of year|julian ?day|jday",),
    "hour": ("hours?|hr|hh",),
    "minute": ("minutes?|min",),
    "second": ("seconds?|sec|ss",),
}
_MAGNETIC = re.compile(
    r"mag|\b(?:tmi|rmi|rmf|tfa?|tf\w|nt|gammas?|campo|champ|feld|f|b ?t\w*)\b|field|total"
)
_GRAVITY = re.compile(r"grav|boug|mgal|free ?air|\b(?:ba|cba|faa|gz|gobs)\b")
_GENERIC = re.compile(r"anom|\b(?:value|val|valor|reading|signal|data)\b")
_NOT_THE_VALUE = re.compile(
    r"valid|lock|variation|flux|\b(?:base|diurnal|igrf|normal|temp\w*|err\w*|std|qual\w*|flag|"
    r"id|no|inc\w*|dec\w*|grad\w*|time|date|[xyz])\b|strength"
)
_COMPONENT = re.compile(r"mag|flux|gyro|acc|compass|vel|speed|picket|\b(?:v|b|f|g|t|cor|nt)\b")
_SENSOR = re.compile(r"\b(?:mag|magnetometer|sensor|(?:tow ?)?fish|bird)\b")
_DATUMS = re.compile(
    r"(?:gda|agd|wgs|nad|nzgd|etrs|itrf|sirgas|sad|ed|mga|amg|utm) ?\d+[ns]?", re.I
)
_BOOKKEEPING = re.compile(
    r"(?:object ?|f)?id|fid\w*|station|stn|point|index|counter|no|sq|flight|sat\w*|\wdop|tie|turn"
)


def plain(title: str) -> str:
    spelt = re.sub(r"nT\b", " nt", title).replace("mGal", " mgal")
    return (
        " ".join(words_of(spelt))
        if title.isascii()
        else re.sub(r"[\W\d_]+", " ", spelt.lower()).strip()
    )


def all_titled(role: str, titles: Iterable[str]) -> list[str]:
    """From the surest to the least sure."""
    words = {title: plain(title) for title in titles}
    found = (t for pattern in _PATTERNS[role] for t in words if re.fullmatch(pattern, words[t]))
    return list(dict.fromkeys(found))


def titled(role: str, titles: Iterable[str]) -> str | None:
    return next(iter(all_titled(role, titles)), None)


def listed(titles: Iterable[str]) -> str:
    names = [f"'{title}'" for title in titles]
    return ", ".join(names[:40]) + (" and more" if len(names) > 40 else "")


def named(parameter: str, given: str, titles: Iterable[str], source: str) -> str:
    """In any case, with or without its unit, or by its number from 1."""
    titles, wanted = list(titles), given.strip().lower()
    for spelling in (str.lower, lambda t: re.sub(r"\s*[(\[].*", "", t).lower()):
        for title in titles:
            if title == given or (given not in titles and spelling(title) == wanted):
                return title
    if wanted.isdecimal() and 1 <= int(wanted) <= len(titles):
        return titles[int(wanted) - 1]
    raise InputError(f"{parameter} is '{given}', but '{source}' has only {listed(titles)}.")


def value_column(
    samples: Mapping[str, np.ndarray], parameter: str, source: str, as_base: bool = False
) -> str:
    """Of the numeric columns that have no other role."""
    usable = [title for title, values in samples.items() if np.isfinite(values).any()]
    free = [
        title
        for title in usable
        if not (_BOOKKEEPING.fullmatch(plain(title)) or _is_position(title))
        and not any(titled(role, [title]) for role in _PATTERNS)
    ]
    likely = [t for t in free if not _NOT_THE_VALUE.search(plain(t)) or plain(t) == "z"]
    tiers = [
        [t for t in free if as_base and re.search("base|diurnal", plain(t))],
        [t for t in likely if _MAGNETIC.search(plain(t)) or _GRAVITY.search(plain(t))],
        [t for t in likely if _GENERIC.search(plain(t))],
        [t for t in likely if 15_000 < np.nanmedian(samples[t]) < 80_000],
        likely,
        free,
    ]
    choices = next(filter(None, tiers), usable)
    if len(choices) == 1 and free:
        return choices[0]
    if not choices:
        raise InputError(f"'{source}' has no column of values. Check that it holds the readings.")
    raise InputError(
        f"'{source}' has several columns that may hold the values: {listed(choices)}. Choose one "
        f"as {parameter}."
    )


def _role_of(title: str) -> Role | None:
    """Also of such as LONGGDA94 and GDA94LAT."""
    if role := role_of(_DATUMS.sub(" ", title)):
        return role
    ending = re.search(r"(lon|lat)g?(itude)?$", title, re.I)
    return Role(EAST if ending[1].lower() == "lon" else NORTH, True) if ending else None


def _is_position(title: str) -> bool:
    role = _role_of(title)
    return bool(role and position_titles([title], *role))


def position_titles(titles: Iterable[str], direction: str, geographic: bool) -> list[str]:
    """The sensor's own first, then whole names before longer ones. V_EAST and MagX are none."""
    found = [
        title
        for title in titles
        if _role_of(title) == (direction, geographic)
        and (
            (geographic and "geomag" not in plain(title))
            or re.search("(east|north)ing", plain(title))
            or not _COMPONENT.search(plain(title))
        )
    ]
    return sorted(found, key=lambda t: (not _SENSOR.search(plain(t)), len(words_of(t)) > 2))


def may_be_magnetic(title: str) -> bool:
    return not _GRAVITY.search(plain(title))


def unit_of(title: str, stated: str, values: np.ndarray) -> str:
    """nT, mGal, or empty where nothing tells."""
    if stated:
        return {"nt": "nT", "gammas": "nT", "mgal": "mGal"}.get(stated.lower(), stated)
    words = plain(title)
    read = values[np.isfinite(values)][:10_000]
    level = float(np.median(read)) if read.size else 0.0
    if _GRAVITY.search(words):
        return "mGal" if "mgal" in words or 970_000 < level < 990_000 else ""
    return "nT" if _MAGNETIC.search(words) or 15_000 < level < 80_000 else ""
