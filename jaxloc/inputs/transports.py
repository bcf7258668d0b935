"""Reading which calls took a patient to hospital from the wording in the log."""

import logging
import re

import numpy as np
import pandas as pd

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.table import Table
from jaxloc.problem.arrays import Bools, Floats
from jaxloc.problem.errors import InputError, listing

_YES = r"-?1([.,]0*)?|[ytx]|yes|true|ja|oui|s[ií]|sim|tak|да|예|이송|是"
_NO = r"0([.,]0*)?|[nf]|no|false|nein|non|nee|nej|nei|ei|n[aã]o|nie|нет|아니[오요]|미이송|否"
_MENTION = r"transp|convey|(taken|brought) to|hospital|medical cent"
_NO_TRANSPORT = (
    r"\b(no[nt]?|un)[ _-]?(treatment ?(/|or|nor) ?)?(transp|convey|patient)|without transp"
    r"|refus|cancel|declin|against medical|unable|unfounded|gone on|stand.?by|deceased|false al"
    r"|\b(ama|dead|doa|unknown|released|pov)\b|private vehicle|law enforcement|\bpolice\b"
    r"|\b(an)?other (ems |als |bls )?(unit|agency|ambulance|provider|service|means)"
)
# These hold only where no transport is mentioned.
_ENDS_AT_THE_SCENE = (
    r"^(no|not|non|none|false)\b|treat|releas|assist|transferred care|care transferred"
    r"|(left|discharged|died) (at|on) (scene|home)"
)
_NEGATION = r"\b(no(?! lights)|not|non|never|without(?! lights)|nicht|kein\w*|pas|sans|sin)\b"
_TIME = r"[0-9]:[0-9]{2}|[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{1,4}"
# Headings, as `columns.normalise` gives them.
_OUTCOME_HEADINGS = r"dispo|outcome"
_DESTINATION_HEADINGS = (
    r"hosp|dest|facility|(taken|transported|conveyed)to|time$|klinik|kranken|병원"
)
_MAX_WORDINGS = 40


def read_transports(table: Table, notes: Notes) -> Floats | None:
    """Return 1 or 0 [row]. A yes, a hospital's name or a time is a transport; a refusal is not."""
    if not (column := columns.find_if_clear(table, "transported")):
        _warn_of_unused_columns(table, notes)
        return None
    notes.columns["transported"] = column
    text = table.text(column)
    if table.reading.transported_value:
        taken = _match_stated_values(table, column, table.reading.transported_value)
    else:
        taken = _classify_wordings(table, column)
    if 1 < len(wordings := text[taken].value_counts()) <= _MAX_WORDINGS:
        logging.getLogger("jaxloc").info(
            "%s: taking these as transports: %s.",
            table.name,
            listing(wordings.index, _MAX_WORDINGS),
        )
    return taken * 1.0


def _warn_of_unused_columns(table: Table, notes: Notes) -> None:
    outcomes = [
        name for name in table.columns if re.search(_OUTCOME_HEADINGS, columns.normalise(name))
    ]
    unused = columns.list_matches(table, "transported") + outcomes
    if unused and table.reading.transport_share is None:
        notes.warn(
            f"{table.name}: who is transported is drawn at random. If one of {listing(unused)} "
            "says, name it with --transported-column."
        )


def _match_stated_values(table: Table, column: str, values: list[str]) -> Bools:
    text = table.text(column).str.lower()
    taken = np.zeros(len(text), bool)
    for value in values:
        wording = value.strip().lower()
        hit = text.str.startswith(wording[:-1]) if wording.endswith("*") else text == wording
        if not hit.any():
            raise InputError(
                f"No row of {table.name} has --transported-value {value!r}. The commonest values "
                f"of {column!r} are {listing(table.text(column).value_counts().index)}."
            )
        taken |= hit.to_numpy(bool)
    return taken & ~table.blank(column)


def _classify_wordings(table: Table, column: str) -> Bools:
    heading = columns.normalise(column)
    names_places = re.search(_DESTINATION_HEADINGS, heading) and not re.search(
        _OUTCOME_HEADINGS, heading
    )
    codes, wordings = pd.factorize(table.text(column).mask(table.blank(column), "no"))
    meanings = [_interpret(wording.lower()) for wording in wordings]
    unclear = np.array([meaning is None for meaning in meanings], bool)
    if not names_places:
        table.refuse(
            column,
            unclear[codes],
            f"may be a transport or not. Which of {listing(wordings, _MAX_WORDINGS)} are? Give "
            "--transported-value for each of those, or '*' for all.",
        )
    return np.array([meaning is not False for meaning in meanings], bool)[codes]


def _interpret(wording: str) -> bool | None:
    """Tell whether this ambulance took a patient, or return None if the words do not say."""
    if re.fullmatch(_YES, wording) or "(with transport)" in wording:
        return True
    if re.fullmatch(_NO, wording) or re.search(_NO_TRANSPORT, wording):
        return False
    if re.search(_MENTION, wording):
        return None if re.search(_NEGATION, wording) else True
    if re.search(_ENDS_AT_THE_SCENE, wording):
        return False
    return True if re.search(_TIME, wording) else None
