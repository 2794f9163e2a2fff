"""The Scintrex CG-3, CG-5 and CG-6."""

from __future__ import annotations

import re

import numpy as np

from .....algorithms.core import monitor
from .meter import NUMBER, Columns, Meter, Row, optional, stamp

_CG6_NUMBERS = {
    "longitude": "LonGPS",
    "latitude": "LatGPS",
    "height": "ElevGPS",
    "tide_lon": "LonUser",
    "tide_lat": "LatUser",
    "user_height": "ElevUser",
    "sensor_height": "InstrHeight",
    "sd": "StdDev",
    "tilt_x": "X",
    "tilt_y": "Y",
}
_CG5_TITLES = re.compile(r"/-+.*GRAV\..*TIDE.*TIME.*")
_CG5_USUAL = "LINE STATION ALT GRAV SD TILTX TILTY TEMP TIDE DUR REJ TIME DEC TERRAIN DATE"
# Metres by which a CG-5's own receiver scatters.
_SAME_STATION = 15.0
_CG3_ROW = re.compile(r"(\S+)\s+(-?\d+\.\d+)(?:\*\s*|\s+)((?:\S+\s+){7})(\d\d?:\d\d:\d\d)")
_CG3_HEADER = {
    "meter": r"Ser No:\s*(\d+)",
    "line": r"Line:\s*(\S+)",
    "date": r"Job:.*Date:\s*(\d\d/\d\d/\d\d)",
    "latitude": rf"Deg\.Lat[\w.]*:\s*({NUMBER})",
    "longitude": rf"Deg\.Long[\w.]*:\s*({NUMBER})",
    "difference": rf"GMT Difference:\s*({NUMBER})",
}


def _label(text: str) -> str:
    """These meters write station 14 as 14.0000000."""
    return re.sub(r"(\.\d*?)0*(?=[NSEW]?$)", lambda found: found[1].rstrip("."), text.strip())


class Cg6(Meter):
    kind = "CG-6"

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._titles: list[str] = []
        self._serial = name

    @staticmethod
    def wrote(head: list[str]) -> bool:
        return any(re.match(r"/\s*Station\s.*CorrGrav", line) for line in head)

    def read(self, line: str) -> Row | None:
        if line.startswith("/"):
            if "CorrGrav" in line:
                self._titles = line[1:].split()
            elif found := re.search(r"Serial Number:\s*0*(\w+)", line):
                self._serial = found[1]
            return None
        cells = line.split("\t" if "\t" in line else None)
        if len(cells) != len(self._titles):
            raise ValueError
        cell = dict(zip(self._titles, map(str.strip, cells)))
        tide = optional(cell.get("TideCorr"))
        return {
            "station": cell["Station"],
            "line": cell.get("Line", ""),
            "meter": self._serial,
            "time": stamp(cell["Date"], cell["Time"]),
            "value": float(cell["CorrGrav"]),
            "meter_tide": tide,
            "tide": tide if self._added_tide(cell) else 0.0,
            **{ours: optional(cell.get(theirs)) for ours, theirs in _CG6_NUMBERS.items()},
        }

    @staticmethod
    def _added_tide(cell: dict[str, str]) -> bool:
        for title, flags in cell.items():
            if found := re.fullmatch(r"Corrections\[(.*)\]", title):
                order = found[1].lower().split("-")
                # A spreadsheet drops the leading zeros.
                return flags.zfill(len(order))[order.index("tide")] == "1"
        return True

    def finish(self, columns: Columns, rows: list[Row]) -> None:
        """Its receiver is metres out. What the user entered is better, if it is each station's."""
        heights = np.array([row["user_height"] for row in rows])
        entered = columns["tide_lon"], columns["tide_lat"], heights
        places = list(zip(*map(np.nan_to_num, entered)))
        stations = len(set(columns["station"]))
        is_one_each = len(set(zip(columns["station"], places))) == stations
        are_distinct = len({place[:2] for place in places}) == stations > 1
        has_fix = np.nan_to_num(columns["latitude"]).any()
        if (is_one_each and are_distinct) or not has_fix:
            columns.update(zip(("longitude", "latitude", "height"), entered))


class Cg5(Meter):
    kind = "CG-5"

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._header: dict[str, str] = {}
        self._titles: list[str] = []
        self._first_day: float | None = None

    @staticmethod
    def wrote(head: list[str]) -> bool:
        return any(re.match(r"/\s*CG-5 S", line) or _CG5_TITLES.fullmatch(line) for line in head)

    def read(self, line: str) -> Row | None:
        if line.startswith(("/", "Line")):
            self._read_header(line)
            return None
        cells, header = line.split(), self._header
        # Without a row of titles, the date may or may not be there.
        titles = self._titles or _CG5_USUAL.split()[: max(14, len(cells))]
        if len(cells) != len(titles):
            raise ValueError
        cell = dict(zip(titles, cells))
        tide = float(cell["TIDE"])
        row = {
            "station": _label(cell.get("STATION", "")),
            "line": _label(cell.get("LINE", header.get("line", ""))),
            "meter": header.get("instrument s/n") or self.name,
            "note": header.get("note", ""),
            "time": self._time(cell),
            "value": float(cell["GRAV"]),
            "meter_tide": tide,
            "tide": 0.0 if header.get("tide correction") == "NO" else tide,
            "tide_lon": self._degrees("long"),
            "tide_lat": self._degrees("lat"),
            "zone": -optional(header.get("gmt diff.")),
            "sd": optional(cell.get("SD")),
            "tilt_x": optional(cell.get("TILTX")),
            "tilt_y": optional(cell.get("TILTY")),
        }
        if "LAT" not in cell:
            # Without a receiver, this column is often a temperature.
            return {**row, "meter_alt": optional(cell.get("ALT"))}
        row["longitude"] = row["tide_lon"] = float(cell["LONG"])
        row["latitude"] = row["tide_lat"] = float(cell["LAT"])
        return {**row, "height": optional(cell.get("ALT"))}

    def _read_header(self, line: str) -> None:
        if _CG5_TITLES.fullmatch(line):
            self._titles = re.findall("[A-Z]+", line.replace("DEC.TIME+DATE", "DEC"))
        elif line.startswith("Line"):
            self._header["line"] = line[4:]
        elif ":" in line:
            key, text = (part.strip() for part in line[1:].split(":", 1))
            self._header[key.lower()] = text
            if key == "Date":
                self._first_day = None
            if key.startswith("Terrain") and text == "YES":
                monitor.warn(
                    f"The meter of '{self.name}' added a terrain correction of its own. With a "
                    "DEM, the ground near each station would count twice."
                )

    def _time(self, cell: dict[str, str]) -> str:
        if "DATE" in cell:
            return stamp(cell["DATE"], cell["TIME"])
        # The decimal day is on no calendar, but it counts the days from the header's date.
        day = float(cell["DEC"]) - int(cell["TIME"].split(":")[0]) / 24
        self._first_day = day if self._first_day is None else self._first_day
        return stamp(self._header["date"], cell["TIME"], round(day - self._first_day))

    def _degrees(self, key: str) -> float:
        found = re.match(rf"({NUMBER})\s*([NSEW]?)", self._header.get(key, ""))
        if not found:
            return np.nan
        return -abs(float(found[1])) if found[2] in ("S", "W") else float(found[1])

    def finish(self, columns: Columns, rows: list[Row]) -> None:
        """Names the stations by their notes or positions, where the numbers are all alike."""
        if len(set(zip(columns["station"], columns["line"] * (columns["station"] != "")))) > 1:
            return
        noted = [(note.split() or [""])[0] for note in columns["note"]]
        if len(set(noted) - {""}) > 1:
            columns["station"] = np.array(noted, object)
            monitor.info("The stations are named by the first word of their notes.")
        elif np.isfinite(columns["latitude"] + columns["longitude"]).all():
            columns["station"] = _named_by_place(columns["longitude"], columns["latitude"])
            monitor.warn(
                f"'{self.name}' names no stations, so readings within {_SAME_STATION:g} m of each "
                "other are taken as one station, and named by its latitude and longitude."
            )


def _named_by_place(longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    east, north = 111_200 * longitude * np.cos(np.radians(latitude[0])), 111_200 * latitude
    names = np.full(east.size, "", object)
    for first in range(east.size):
        if not names[first]:
            near = np.hypot(east - east[first], north - north[first]) < _SAME_STATION
            names[near & (names == "")] = f"{latitude[first]:.5f} {longitude[first]:.5f}"
    return names


class Cg3(Meter):
    kind = "CG-3"

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._header: dict[str, str] = {}
        self._last = ""

    @staticmethod
    def wrote(head: list[str]) -> bool:
        return any(re.match(r"SCINTREX.*AUTOGRAV", line) for line in head)

    def read(self, line: str) -> Row | None:
        header = self._header
        if not re.match(r"-?\d", line):
            for key, pattern in _CG3_HEADER.items():
                if found := re.search(pattern, line):
                    header[key], self._last = found[1], ""
            return None
        if not (found := _CG3_ROW.fullmatch(line)):
            raise ValueError
        sd, tilt_x, tilt_y, _, tide, *_ = map(float, found[3].split())
        # Only the header has a date, so midnight shows by the clock's turning back.
        date = self._last[:10] or header["date"]
        self._last = stamp(date, found[4], int(stamp(date, found[4]) < self._last))
        return {
            "station": _label(found[1]),
            "line": _label(header.get("line", "")),
            "meter": header.get("meter") or self.name,
            "time": self._last,
            "value": float(found[2]),
            "meter_tide": tide,
            "tide": tide,
            # It counts longitudes and hours towards the west.
            "tide_lon": -optional(header.get("longitude")),
            "tide_lat": optional(header.get("latitude")),
            "zone": -optional(header.get("difference")),
            "sd": sd,
            "tilt_x": tilt_x,
            "tilt_y": tilt_y,
        }
