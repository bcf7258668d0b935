"""What the model assumes, how far the search got, and what it proved."""

from collections.abc import Iterator
from typing import Any

from jaxloc.inputs.log import TRANSPORT_SHARE
from jaxloc.outputs import dispatch_policy, formatting
from jaxloc.outputs.blocks import DETAILS, SUMMARY, Block, Bullets, Heading, Paragraph
from jaxloc.outputs.formatting import pluralise
from jaxloc.outputs.sections.what_if import name_changes
from jaxloc.problem.policy import DispatchPolicy
from jaxloc.results.findings import Findings, SearchSummary


def build_blocks(found: Findings) -> Iterator[Block]:
    yield Heading("Assumptions", id="assumptions")
    policy = dispatch_policy.get_policy(found)
    urgent = "All calls are equally urgent and need one ambulance."
    if isinstance(found.standard, dict) or found.settings.get("weight") or found.kinds:
        urgent = "Every call takes one ambulance. In a queue, the shortest standard goes first."
    lines = [
        f"{dispatch_policy.describe_choice(found)} {dispatch_policy.describe_policy(policy)}",
        _describe_travel(found),
        f"Time at the scene and the hospital: {formatting.describe_service_source(found)}.",
        "The share in time (the fractile response time) is of all calls, answered or not.",
        f"{urgent} {formatting.get_size_words(found).hours}",
    ]
    if found.what_if:
        lines.append(
            f"On top of these, there is the change: {name_changes(found.what_if.changes)}."
        )
    if "hospitals" in found.inputs:
        lines.append(_describe_transports(found))
    if found.search and not policy.kernel_is_exact:
        lines.append(_describe_search_policy(policy, found.search))
    yield Bullets(lines, id="assumed")
    if found.search and (remarks := list(_describe_search(found, found.search))):
        yield Heading("The search", 3, view=SUMMARY)
        yield from remarks


def _describe_search_policy(policy: DispatchPolicy, search: SearchSummary) -> str:
    if search.method == "vns" and "simulation" in search.details:
        return "The search chose between plans by replaying them under these rules."
    differences = []
    if policy.queue:
        differences.append("no call waits")
    if policy.free_at == "road":
        differences.append("an ambulance is free only at home")
    if policy.move_ups:
        differences.append("none moves up")
    return (
        f"The search chose the stations under the paper's simpler rules, in which "
        f"{formatting.join_names(differences)}. Every share and gain comes from a replay under the "
        "service's rules, above."
    )


def _describe_transports(found: Findings) -> str:
    logged = found.understood.formats.get("transports")
    share = found.settings["reading"].get("transport_share", TRANSPORT_SHARE)
    who = f"{logged}, as logged" if logged else f"drawn at random for {share:.0%} of the calls"
    return (
        f"A transported patient ({who}) goes to the nearest hospital, "
        "and the ambulance clears there."
    )


def _describe_travel(found: Findings) -> str:
    travel = found.settings["travel"]
    if found.calibrated:
        return (
            f"Responses and their variability are those of "
            f"{formatting.get_file_name(found.inputs['model'].name)}. "
            "A call counts by its chance of being reached in time."
        )
    if roads := found.inputs.get("roads"):
        drive = (
            f"It drives at a car's speeds on the roads of {formatting.get_file_name(roads.name)}."
        )
    elif matrix := found.inputs.get("matrix"):
        drive = f"Drive times are those in {formatting.get_file_name(matrix.name)}."
    else:
        drive = (
            f"It drives at {travel['speed']:g} km/h, and roads are taken to be "
            f"{travel['detour']:g} times as long as a straight line. No road map was used."
        )
    delay = f"An ambulance sets out {travel['delay']:g} min after it is sent."
    return f"{delay} {drive} Traffic is the same at all hours."


def _describe_search(found: Findings, search: SearchSummary) -> Iterator[Paragraph]:
    details = search.details
    if resampled := search.resampled:
        changed = ", under the change" if found.what_if else ""
        growth = "" if resampled.growth == 1 else f" with {resampled.growth:g} times the calls"
        yield Paragraph(
            f"The search ran on {resampled.days:,} synthetic days drawn from the training "
            f"period{growth}. The train and test figures count logged calls{changed}.",
            view=DETAILS,
        )
    if search.stopped == "time limit":
        yield Paragraph("The time limit cut the search short.", view=SUMMARY)
    has_bound = search.bound is not None
    has_counts = details.get("history") or has_bound
    if has_counts and not dispatch_policy.get_policy(found).kernel_is_exact:
        text = "The counts below are under the paper's rules, and not the service's."
        yield Paragraph(text, view=SUMMARY if has_bound else DETAILS)
    if details.get("history"):
        yield Paragraph(" ".join(_describe_decomposition(details)), view=DETAILS)
    if details.get("model_optimal") is False:
        gap = details["model_gap"]
        left = "an unknown gap" if gap is None else f"a gap of {gap:.2%}"
        text = f"The covering model was not solved to the end, and has {left}."
        yield Paragraph(text, view=SUMMARY)
    if search.bound is not None and found.train:
        yield Paragraph(_describe_bound(found, search.bound), view=SUMMARY)


def _describe_decomposition(details: dict[str, Any]) -> Iterator[str]:
    history = details["history"]
    after = details["after_polish"]
    polish = "with no polish" if after is None else f"and {after:,.0f} after the polish"
    yield (
        f"Decomposition covered {details['before_polish']:,.0f} after "
        f"{pluralise(len(history), 'iteration')}, {polish}."
    )
    if not details["subproblems_exact"]:
        dual = min(row["dual_estimate"] for row in history)
        yield f"The dual's estimate is {dual:,.1f}. It is from VNS, and proves nothing."


def _describe_bound(found: Findings, bound: float) -> str:
    assert found.train
    plans = f"no allowed plan for {pluralise(found.fleet, 'ambulance')}"
    limit = found.settings.get("max_moves")
    if limit is not None:
        plans += f" within {pluralise(limit, 'move')}"
    if stations := found.settings.get("max_stations"):
        plans += f" on at most {pluralise(stations, 'station')}"
    if found.train.weighted_share is not None:
        claim = f"scores more than {bound:,.10g} on the training calls, times their weights"
    elif bound <= found.train.covered and dispatch_policy.get_policy(found).kernel_is_exact:
        claim = "covers more of the training calls"
    else:
        claim = f"covers more than {bound:,.0f} of the training calls"
    return f"Proven: {plans} {claim}."
