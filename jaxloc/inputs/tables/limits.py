"""The largest inputs that are accepted. docs/reference/files.md lists them."""

from jaxloc.problem.errors import InputError

LIMITS = {
    "bytes": 2 * 2**30,
    "bytes of settings": 16 * 2**20,  # a model or a project file
    "rows": 20_000_000,
    "columns": 200_000,
    "cells": 200_000_000,
    "stations": 5_000,
    "travel times": 500_000_000,
}


def check_size(name: str, **sizes: int) -> None:
    for what, size in sizes.items():
        what = what.replace("_", " ")
        if size > LIMITS[what]:
            raise InputError(
                f"{name} holds more than {LIMITS[what]:,} {what}, which is the most that jaxloc "
                "takes. Export a shorter period, or fewer columns or stations."
            )
