"""A search in a thread of its own, so that the page goes on answering."""

import logging
import threading
import time
from collections.abc import Callable, Collection
from dataclasses import replace

from jaxloc.analysis.changes import moves_between
from jaxloc.analysis.replays import Replay
from jaxloc.methods import VNS
from jaxloc.outputs import words
from jaxloc.page.city import City
from jaxloc.page.drafts import Draft
from jaxloc.planning.from_here import best_single_move, rules_from
from jaxloc.planning.searcher import Searcher
from jaxloc.problem.deadline import OutOfTime
from jaxloc.problem.errors import InputError
from jaxloc.problem.plans import Plan
from jaxloc.replay.choosing import using
from jaxloc.search.monitor import Progress

_MOVES_SPELT_OUT = 2

Ending = Callable[[Draft, Draft | str], None]
"""Is given the draft that a search began from, and the one that it found or why it has none."""


class Search:
    """For the best single move, or else for the best plan within `max_moves`."""

    def __init__(
        self,
        city: City,
        draft: Draft,
        pinned: Collection[str],
        single: bool,
        max_moves: int | None,
        ending: Ending,
    ) -> None:
        self._city = city
        self._draft = draft
        self._pinned = set(pinned)
        self._single = single
        self._max_moves = max_moves
        self._ending = ending
        self._searcher = Searcher.begin("serve", city.days_with(draft.sites), self._note)
        self._began = time.monotonic()
        self._values: list[float] = []  # the first that was reported, and the best
        self._worth_of_all = 1.0
        self.thread = threading.Thread(target=self._run, name="jaxloc search", daemon=True)

    def stop(self) -> None:
        """As Ctrl-C does: it keeps the best plan so far."""
        self._searcher.deadline.ctrl_c.pressed = True

    def progress(self) -> str:
        if self._searcher.interrupted:
            return "Stopping…"
        text = "Trying every move" if self._single else "Searching"
        text += f", {time.monotonic() - self._began:.0f} s."
        if values := self._values:
            gained = words.points((values[1] - values[0]) / self._worth_of_all)
            text += f" So far {gained} points on the days searched."
        return text

    def _note(self, progress: Progress) -> None:
        if progress.best is not None:
            self._values = [self._values[0] if self._values else progress.best, progress.best]

    def _run(self) -> None:
        outcome: Draft | str
        try:
            with using(self._searcher.days.options.kernel):
                outcome = self._outcome()
        except OutOfTime:
            outcome = "The search was cut short before it had tried every move."
        except InputError as error:
            outcome = str(error)
        except Exception:
            logging.getLogger("jaxloc").exception("The search failed.")
            outcome = "The search failed. The terminal says why."
        self._ending(self._draft, outcome)

    def _outcome(self) -> Draft | str:
        searcher = self._searcher
        days = searcher.days
        plan = self._draft.plan
        if plan.by_shift[~plan.berths.shifts.offered].any():
            plan = searcher.with_posts(plan.in_offered_shifts(), days.train)
        now = self._city.replay(replace(self._draft, plan=plan), "train")
        rules = rules_from(days, plan, self._pinned, self._max_moves)
        if self._single:
            found = best_single_move(searcher, rules, now)
            return self._drafted(now, found, "Best next move") if found else "No single move helps."

        self._worth_of_all = float(days.searched(VNS()).call_worth().sum())
        judged = searcher.find(rules, VNS(), start=plan)
        was_cut_short = judged.record.search.stopped != "finished"
        # It was chosen on days like these, which is no promise for these very days.
        if now.of(judged.plan).weighted_share <= now.weighted_share:
            when = " before it was cut short" if was_cut_short else ""
            return f"The search found no better plan{when}."
        return self._drafted(now, judged.plan, "Cut short" if was_cut_short else "Optimised")

    def _drafted(self, now: Replay, found: Plan, how: str) -> Draft:
        moves = moves_between(now.plan, found, now.log.stations)
        what = "; ".join(map(words.move, moves)) or "a better list of posts"
        if len(moves) > _MOVES_SPELT_OUT:
            what = words.several(sum(move.ambulances for move in moves), "change")
        if now.plan is not self._draft.plan:
            what = f"all-day ambulances were put on shifts, and then {what}"
        return Draft.of(found, self._draft.sites, f"{how}: {what}.")
