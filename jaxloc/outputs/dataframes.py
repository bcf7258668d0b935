"""Turns the tables of a result file into DataFrames, without rounding."""

from typing import Any

import pandas as pd

from jaxloc.outputs import ranks

Document = dict[str, Any]

_PATHS = {
    "roster": ("roster",),
    "units": ("units",),
    "kinds": ("kinds",),
    "mixes": ("sizing", "mixes"),
    "contract": ("contract",),
    "minutes": ("minutes",),
    "new_sites": ("new_sites",),
    "site_gains": ("siting", "sites"),
    "shifts": ("duty", "shifts"),
    "on_duty": ("duty", "by_hour"),
    "change_by_zone": ("current", "by_zone"),
    "change_by_hour": ("current", "by_hour"),
    "moves": ("current", "moves"),
    "move_ups": ("move_ups", "cases"),
    "by_moves": ("by_moves",),
    "alternatives": ("alternatives",),
    "by_hour": ("served", "by_hour"),
    "by_weekday": ("served", "by_weekday"),
    "by_zone": ("served", "by_zone"),
    "by_priority": ("served", "by_priority"),
    "response_curve": ("calibration", "curve"),
    "by_distance": ("calibration", "by_distance"),
    "by_load": ("calibration", "by_load"),
    "by_week": ("calibration", "by_week"),
    "by_station": ("served", "by_station"),
    "worst_days": ("served", "worst_days"),
    "stress": ("stress", "cases"),
    "cells": ("map", "cells"),
    "curve": ("sizing", "curve"),
    "runs": ("runs",),
    "differences": ("differences",),
    "history": ("search", "details", "history"),
}
_NESTED = ("train", "test", "gain", "search", "today", "logged", "contract")


def build_tables(document: Document) -> dict[str, pd.DataFrame]:
    found = {"plan": _build_plan_table(document)} if "plan" in document else {}
    if posts := document.get("posts"):
        found["posts"] = ranks.tabulate_posts(posts)
    for name, path in _PATHS.items():
        rows: Any = document
        for key in path:
            rows = rows and rows.get(key)
        if rows is not None:
            found[name] = pd.DataFrame([_flatten_row(row) for row in rows])
    return found


def _build_plan_table(document: Document) -> pd.DataFrame:
    table = pd.DataFrame(document["plan"].items(), columns=["station", "ambulances"])
    if current := document.get("current"):
        table["today"] = table["station"].map(current["plan"])
    return table


def _flatten_row(row: Document, prefix: str = "") -> Document:
    flat: Document = {}
    for key, value in row.items():
        if key == "interval":
            flat[f"{prefix}low"], flat[f"{prefix}high"] = value or (None, None)
        elif key in _NESTED and isinstance(value, dict):
            flat |= _flatten_row(value, f"{prefix}{key}_")
        else:
            flat[prefix + key] = value
    return flat
