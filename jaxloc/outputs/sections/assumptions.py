"""What the model assumes, how far the search got, and what it proved."""

from collections.abc import Iterator

from jaxloc.inputs.log import TRANSPORT_SHARE
from jaxloc.outputs import words
from jaxloc.outputs.blocks import Block, Bullets, Heading
from jaxloc.outputs.words import several
from jaxloc.results.findings import Findings, SearchSummary


def blocks(found: Findings) -> Iterator[Block]:
    yield Heading("Assumptions", id="assumptions")
    none_free = "waits its turn" if found.queue else "counts as missed"
    again = "returns to its own station before it takes another"
    if found.calibrated and found.calibrated.free_at == "clearing":
        again = "is free on clearing, and is then taken to be at its station"
    urgent = "All calls are equally urgent and need one ambulance."
    if isinstance(found.standard, dict) or found.settings.get("weight"):
        urgent = "Every call takes one ambulance. In a queue, the shortest standard goes first."
    hours = "The fleet is the same day and night."
    if found.duty:
        hours = "An ambulance is sent until its shift ends, and finishes that call."
    lines = [
        f"Each call gets the nearest free ambulance, which {again}. "
        f"With none free, the call {none_free}.",
        _travel(found),
        f"Time at the scene and the hospital: {words.service_source(found)}.",
        f"{urgent} {hours}",
    ]
    if "hospitals" in found.inputs:
        logged = found.understood.formats.get("transports")
        share = found.settings["reading"].get("transport_share", TRANSPORT_SHARE)
        who = f"{logged}, as logged" if logged else f"drawn at random for {share:.0%} of the calls"
        lines.append(
            f"A transported patient ({who}) goes to the nearest hospital, "
            "and the ambulance returns from there."
        )
    yield Bullets(lines)
    if found.search and (notes := _search_notes(found, found.search)):
        yield Heading("The search", 3, brief=True)
        yield Bullets(notes, brief=True)


def _travel(found: Findings) -> str:
    travel = found.settings["travel"]
    if found.calibrated:
        return (
            f"Responses and their scatter are those of "
            f"{words.file_name(found.inputs['model'].name)}. "
            "A call counts by its chance of being reached in time."
        )
    if roads := found.inputs.get("roads"):
        drive = f"It drives at a car's speeds on the roads of {words.file_name(roads.name)}."
    elif matrix := found.inputs.get("matrix"):
        drive = f"Drive times are those in {words.file_name(matrix.name)}."
    else:
        drive = (
            f"It drives at {travel['speed']:g} km/h, and roads are taken to be "
            f"{travel['detour']:g} times as long as a straight line. No road map was used."
        )
    delay = f"An ambulance sets out {travel['delay']:g} min after the call."
    return f"{delay} {drive} Traffic is the same at all hours."


def _search_notes(found: Findings, search: SearchSummary) -> list[str]:
    notes = []
    details, bound = search.details, search.bound
    if resampled := search.resampled:
        growth = f" with {resampled.growth:g} times the calls" * (resampled.growth != 1)
        notes.append(
            f"The search ran on {resampled.days:,} synthetic days drawn from the training "
            f"period{growth}. The train and test figures count logged calls."
        )
    if search.stopped == "time limit":
        notes.append("The time limit cut the search short.")
    if history := details.get("history"):
        after = details["after_polish"]
        notes.append(
            f"Decomposition covered {details['before_polish']:,.0f} after "
            f"{several(len(history), 'iteration')}"
            + (", with no polish." if after is None else f", and {after:,.0f} after the polish.")
        )
        if not details["subproblems_exact"]:
            dual = min(row["dual_estimate"] for row in history)
            notes.append(f"The dual's estimate is {dual:,.1f}. It is from VNS, and proves nothing.")
    if details.get("model_optimal") is False:
        gap = details["model_gap"]
        left = "an unknown gap" if gap is None else f"a gap of {gap:.2%}"
        notes.append(f"The covering model was not solved to the end, and has {left}.")
    if bound is not None and found.train:
        limit = found.settings.get("max_moves")
        plans = f"no allowed plan for {several(found.fleet, 'ambulance')}"
        plans += "" if limit is None else f" within {several(limit, 'move')}"
        more = "more" if bound <= found.train.covered else f"more than {bound:,.0f}"
        claim = f"covers {more} of the training calls"
        if found.train.weighted_share is not None:
            claim = f"scores more than {bound:,.10g} on the training calls, times their weights"
        notes.append(f"Proven: {plans} {claim}.")
    return notes
