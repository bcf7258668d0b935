"""Choosing a sheet of a workbook, or a layer of a GIS file."""

from collections.abc import Collection


def find_sheet(titles: Collection[str], wanted: str | None, role: str) -> str | None:
    """Find the sheet that `--sheet` names, or else one named for the role, such as "stations".

    The option may list one for each of several files.
    """
    if wanted in titles:
        return wanted
    for name in [*(wanted or "").split(","), role]:
        fitting = [each for each in titles if each.strip().casefold() == name.strip().casefold()]
        if len(fitting) == 1:
            return fitting[0]
    return None


def suggest_sheet(wanted: str | None) -> str:
    if wanted is None:
        return "Choose one with --sheet."
    return f'Choose one with --sheet; if {wanted!r} is another file\'s, write "{wanted},NAME".'
