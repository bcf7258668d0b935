"""Which of a workbook's sheets, or of a GIS file's layers, is meant."""

from collections.abc import Collection


def named_sheet(titles: Collection[str], wanted: str | None, role: str) -> str | None:
    """One that `--sheet` names, or else the one named as the table is, such as "stations".

    The option may list one for each of several files.
    """
    if wanted in titles:
        return wanted
    for name in [*(wanted or "").split(","), role]:
        fitting = [each for each in titles if each.strip().casefold() == name.strip().casefold()]
        if len(fitting) == 1:
            return fitting[0]
    return None


def sheet_advice(wanted: str | None) -> str:
    if wanted is None:
        return "Choose one with --sheet."
    return f'Choose one with --sheet; if {wanted!r} is another file\'s, write "{wanted},NAME".'
