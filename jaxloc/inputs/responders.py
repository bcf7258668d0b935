"""Matching the responders that a log names with the stations."""

import re
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from jaxloc.problem.errors import InputError, suggestion


def match_responders(named: pd.Series, stations: Sequence[str], rules: Sequence[str]) -> pd.Series:
    """Replace each responder by its station's id, where that can be told.

    A rule is UNIT=STATION. A * in the unit matches anything, and a * in the station repeats that.
    Apart from the rules, ids that differ only in case or leading zeros are the same.
    """
    alike = Counter(map(_simplify, stations))
    own = {_simplify(station): station for station in stations if alike[_simplify(station)] == 1}

    def find(name: str) -> str:
        return name if name in stations else own.get(_simplify(name), name)

    patterns = []
    for rule in rules:
        unit, equals, station = (part.strip() for part in rule.rpartition("="))
        if not (equals and unit and station) or station.count("*") > unit.count("*"):
            raise InputError(f"--responder-station {rule!r} cannot be read. Write M4=4, or M*=*.")
        if "*" not in station and find(station) not in stations:
            raise InputError(
                f"--responder-station {rule!r} names no station.{suggestion(station, stations)}"
            )
        patterns.append((re.escape(unit).replace(r"\*", "(.*)"), station))

    def translate(name: str) -> str:
        for pattern, station in patterns:
            if found := re.fullmatch(pattern, name, re.I):
                return find(station.replace("*", found[1]) if "*" in station else station)
        return find(name)

    return named.map({name: translate(name) for name in named.dropna().unique()})


def _simplify(name: str) -> str:
    return re.sub("(?<![0-9])0+(?=[0-9])", "", name.casefold())
