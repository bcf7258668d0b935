"""The answer to each question, in sentences."""

from jaxloc.outputs.words import (
    Document,
    between,
    dates,
    judged_on,
    percent,
    points,
    several,
    staffed,
)


def headline(document: Document) -> str:
    within = f"within {document['settings']['standard']:g} minutes"
    if document["command"] == "compare":
        return f"How the methods compare at reaching calls {within}"
    if (sizing := document.get("sizing")) and sizing["target"] is not None:
        growth = document["settings"]["growth"]
        target = f"{100 * sizing['target']:.4g}% of calls {within}"
        target += f", with {growth:g} times the calls" * (growth != 1)
        if fleet := sizing["smallest_fleet"]:
            if sizing["one_fewer_tried"]:
                return (
                    f"The smallest fleet found to reach {target} is {several(fleet, 'ambulance')}"
                )
            return f"{several(fleet, 'ambulance')} would reach {target}"
        if not sizing["reachable"]:
            return f"In the training period, no fleet at these stations can reach {target}"
        return f"None of the fleets tried reaches {target}"
    fleet, share = sum(document["plan"].values()), document[judged_on(document)]["share"]
    text = f"{several(fleet, 'ambulance')} would reach {percent(share)} of calls {within}"
    if current := document.get("current"):
        text += f", against {percent(current[judged_on(document)]['share'])} with today's"
        today = sum(current["plan"].values())
        text += " plan" if today == fleet else f" {today}"
    return text


def answer(document: Document) -> list[str]:
    """What a reader needs after the headline, most important first."""
    parts = (_comparison, _sizing, _coverage, _change, _queueing)
    return [sentence for part in parts for sentence in part(document)]


def search_notes(document: Document) -> list[str]:
    """How far the search got, and what it proved."""
    search, notes = document["search"], []
    details, bound = search["details"], search["bound"]
    if resampled := search["resampled"]:
        growth = f" with {resampled['growth']:g} times the calls" * (resampled["growth"] != 1)
        notes.append(
            f"The search ran on {resampled['days']:,} synthetic days drawn from the training "
            f"period{growth}. The train and test figures count logged calls."
        )
    if search["stopped"] == "time limit":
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
    if bound is not None:
        limit = document["settings"].get("max_moves")
        plans = f"no allowed plan for {several(sum(document['plan'].values()), 'ambulance')}"
        plans += "" if limit is None else f" within {several(limit, 'move')}"
        more = "more" if bound <= document["train"]["covered"] else f"more than {bound:,.0f}"
        notes.append(f"Proven: {plans} covers {more} of the training calls.")
    return notes


def _coverage(document: Document) -> list[str]:
    name, plan = judged_on(document), staffed(document["plan"])
    period = document[name]
    whose = f" (the plan of {document['runs'][0]['method']})" if "runs" in document else ""
    sentences = [
        f"With {several(sum(plan.values()), 'ambulance')} at {several(len(plan), 'station')}"
        f"{whose}, a "
        f"replay of {dates(period['period'])} reaches {period['covered']:,} of its "
        f"{several(period['calls'], 'call')} in time: {percent(period['share'])}"
        + (f" (95% interval {between(period)})." if period["interval"] else ".")
    ]
    if name == "train":
        sentences.append(
            "The plan was made from these same calls, so it may do less well on new ones."
        )
    elif "train" in document:
        seen = "" if document["overlap"] else ", and has not seen these calls"
        sentences.append(f"The plan was made from {dates(document['train']['period'])}{seen}.")
    if document["overlap"]:
        sentences.append("It has seen some of these days, which flatters the figure.")
    return [" ".join(sentences)]


def _change(document: Document) -> list[str]:
    if not (current := document.get("current")):
        return []
    gain, steps = current["gain"], current["moves"]
    if not steps:
        return ["That is today's plan: nothing changes."]
    count = {"moving": 0, "adding": 0, "removing": 0}
    for step in steps:
        verb = "adding" if step["from"] is None else "removing" if step["to"] is None else "moving"
        count[verb] += step["ambulances"]
    doing = " and ".join(f"{verb} {several(n, 'ambulance')}" for verb, n in count.items() if n)
    text = (
        f"Against today's plan, {doing} reaches {abs(gain['calls']):,} "
        f"{'more' if gain['calls'] >= 0 else 'fewer'} of those calls in time: "
        f"{points(gain['share'])} percentage points"
    )
    if not gain["interval"]:
        return [text + ". One day is too little to say whether that is chance."]
    low, high = gain["interval"]
    verdict = "That could be chance." if low <= 0 <= high else "That is more than chance explains."
    if judged_on(document) == "train" or document["overlap"]:
        verdict = "Judge it on other days before you rely on it."
    return [f"{text} (95% interval {between(gain, points)}). {verdict}"]


def _queueing(document: Document) -> list[str]:
    sentences = []
    if queue := document.get("queue"):
        sentences.append(
            f"Calls wait if no ambulance is free, and {percent(queue['share_waiting'])} must."
        )
    cases = document.get("stress", {}).get("cases") or [{"keeps_up": True}]
    if not (queue or cases[0])["keeps_up"]:
        sentences.append(
            "This fleet cannot keep up with the calls. When they wait for an ambulance, as real "
            f"ones do, the queue builds up for hours, and {percent(cases[0]['share_queued'])} are "
            "reached in time."
        )
    elif not queue and cases[0].get("share", 0) - cases[0].get("share_queued", 0) >= 0.02:
        sentences.append(
            "These figures assume that another service takes a call if no ambulance is free. "
            f"If such calls wait instead, {percent(cases[0]['share_queued'])} are reached in time."
        )
    return sentences


def _sizing(document: Document) -> list[str]:
    if not (sizing := document.get("sizing")):
        return []
    growth, smallest = document["settings"]["growth"], sizing["smallest_fleet"]
    calls = (
        "the training calls" if growth == 1 else f"synthetic days with {growth:g} times the calls"
    )
    shares = {point["fleet"]: point["share"] for point in sizing["curve"]}
    ceiling = f"{percent(sizing['ceiling'])} of {calls} have a station close enough"
    if sizing["reachable"] is False:
        return [
            f"Only {ceiling}, however many ambulances there are. The target takes new "
            "stations, or a longer standard."
        ]
    if smallest is None:
        best = max(shares, key=shares.__getitem__)
        return [
            f"The best share found is {percent(shares[best])}, with {several(best, 'ambulance')}; "
            f"{ceiling}."
        ]
    text = f"On {calls}, the best plan found for {smallest} reaches {percent(shares[smallest])}"
    if smallest - 1 in shares:
        text += f", and for {smallest - 1} it reaches {percent(shares[smallest - 1])}."
    else:
        text += "." if sizing["one_fewer_tried"] else ". One fewer was not tried, and may do."
    if "test" in document and document["test"]["share"] < sizing["target"]:
        enough = [p["fleet"] for p in sizing["curve"] if p["test"]["share"] >= sizing["target"]]
        text += " On the test period it falls short of the target"
        text += (
            f"; there the smallest fleet tried that reaches it is {min(enough)}." if enough else "."
        )
    return [text]


def _comparison(document: Document) -> list[str]:
    if document["command"] != "compare":
        return []
    if document["test"]["days"] < 2:
        return ["One test day is too little to say whether the differences are chance."]
    first, sentences = document["runs"][0]["method"], []
    for other in list(document["settings"]["methods"])[1:]:
        sizes: dict[str, list[str]] = {"ahead": [], "behind": [], "too close to call": []}
        for gap in document["differences"]:
            if (gap["method"], gap["over"]) == (other, first):
                low, high = gap["interval"]
                side = "ahead" if high < 0 else "behind" if low > 0 else "too close to call"
                sizes[side].append(str(gap["fleet"]))
        if found := [f"{side} with {', '.join(each)}" for side, each in sizes.items() if each]:
            sentences.append(f"Against {other}, {first} is {'; '.join(found)} ambulances.")
    return sentences
