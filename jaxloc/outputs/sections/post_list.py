"""The ranked list of posts (compliance table), as a page for the dispatcher's wall."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import zip_longest

from jaxloc.outputs.blocks import (
    DETAILS,
    REPORT,
    SUMMARY,
    Block,
    Bullets,
    Heading,
    Paragraph,
    Rows,
    View,
)
from jaxloc.results.findings import Findings

_MAX_IN_LARGE_TYPE = 16
_ROWS_IN_A_COLUMN = 24
_MAX_COLUMNS = 4


def build_blocks(found: Findings) -> Iterator[Block]:
    if not (found.posts and found.move_ups):
        return
    view = REPORT if found.runs else SUMMARY
    yield Heading("The list of posts (compliance table)", id="posts", style="new-page", view=view)
    lead = "Find the number of free ambulances. Hold that post, and all those before it."
    if found.duty:
        lead += " The one list serves all hours."
    yield Paragraph(lead, style="lead", view=max(view, DETAILS))
    yield _build_table(found.posts, view)
    clears = "clears with no call waiting"
    if found.duty:
        clears += ", or comes on duty,"
    rules = [
        f"An ambulance that {clears} heads for the first post on the list that nobody holds.",
        "After each dispatch, at most one free ambulance moves up to the first post that nobody "
        "holds. Take it from as far down the list as you can, from a later post that is within "
        f"{found.move_ups.longest_minutes:g} minutes' drive. If there is none, nobody moves.",
    ]
    yield Bullets(rules, numbered=True, id="post-rules")
    note = (
        "A free ambulance holds a post once it is heading there, and can be sent on the way. "
        "At a station with several posts, the earlier ones are held first."
    )
    if found.synthetic:
        note += " These stations are synthetic."
    yield Paragraph(note, style="note ends-page")


def _build_table(posts: list[str], view: View) -> Rows:
    """Lay the posts out in columns, to be read down each one in turn."""
    entries = list(enumerate(_label_posts(posts), 1))
    count = min(_MAX_COLUMNS, math.ceil(len(posts) / _ROWS_IN_A_COLUMN))
    length = math.ceil(len(posts) / count)
    columns = [entries[first : first + length] for first in range(0, len(posts), length)]
    rows = [
        [cell for entry in across for cell in entry]
        for across in zip_longest(*columns, fillvalue=("", ""))
    ]
    headings = ["Free", "Post"] * count
    style = "large" if len(posts) <= _MAX_IN_LARGE_TYPE else ""
    phrases = [f"#{rank} {station}" for rank, station in enumerate(posts, 1)]
    return Rows(
        headings, rows, left=len(headings), phrases=phrases, id="post-list", style=style, view=view
    )


def _label_posts(posts: list[str]) -> Iterator[str]:
    so_far: Counter[str] = Counter()
    for station in posts:
        so_far[station] += 1
        yield station if so_far[station] == 1 else f"{station} ({so_far[station]} there)"
