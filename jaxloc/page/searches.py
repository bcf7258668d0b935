"""Searches that run in a background thread, so that the page stays responsive."""

import logging
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from jaxloc.analysis.changes import list_moves
from jaxloc.kernels.evaluator import Evaluator
from jaxloc.kernels.selection import using
from jaxloc.methods import VNS
from jaxloc.outputs import formatting
from jaxloc.page.city import City
from jaxloc.page.edits import Edit
from jaxloc.planning.searches.interactive import build_constraints_from_plan, find_best_single_move
from jaxloc.planning.searches.searcher import Searcher
from jaxloc.problem.deadline import OutOfTime
from jaxloc.problem.errors import InputError
from jaxloc.problem.plans import Plan
from jaxloc.replay.replay import Replay
from jaxloc.search.monitor import Progress
from jaxloc.search.objectives import AllScenarios

_MAX_MOVES_LISTED = 2

Outcome = Edit | str
"""The plan that was found, or why there is none."""


class Search(ABC):
    def __init__(self, city: City, plan: Plan, pinned: Collection[str]) -> None:
        self.plan = plan
        self.pinned = frozenset(pinned)
        self._city = city
        self._searcher = Searcher.begin("serve", city.scenarios_with(plan.sites), None)
        self._began = time.monotonic()

    def start(self, on_finish: Callable[["Search", Outcome], None]) -> None:
        self._thread = threading.Thread(target=lambda: on_finish(self, self._run()), daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Stop as Ctrl-C would, keeping the best plan so far."""
        self._searcher.deadline.ctrl_c.pressed = True

    def wait(self) -> None:
        self._thread.join()

    def progress(self) -> str:
        if self._searcher.interrupted:
            return "Stopping…"
        return self._describe_progress(f"{time.monotonic() - self._began:.0f} s")

    @abstractmethod
    def _describe_progress(self, elapsed: str) -> str: ...

    @abstractmethod
    def _improve(self, now: Replay) -> Outcome: ...

    def _run(self) -> Outcome:
        try:
            with using(self._searcher.scenarios.options.kernel):
                return self._improve(self._replay_start())
        except InputError as error:
            return str(error)
        except Exception:
            logging.getLogger("jaxloc").exception("The search failed.")
            return "The search failed. The terminal says why."

    def _replay_start(self) -> Replay:
        plan = self.plan
        if plan.by_shift[~plan.slots.shifts.offered].any():
            plan = self._searcher.with_posts(plan.in_offered_shifts(), like=plan)
        return self._city.replay(plan, "train")

    def _describe(self, now: Replay, found: Plan, how: str) -> Edit:
        moves = list_moves(now.plan, found, now.log.stations)
        what = "; ".join(map(formatting.describe_move, moves)) or "a better list of posts"
        if len(moves) > _MAX_MOVES_LISTED:
            what = formatting.pluralise(sum(move.ambulances for move in moves), "change")
        if now.plan is not self.plan:
            what += ", once the all-day ambulances were put on shifts"
        if moves and found.post_names != now.plan.post_names:
            what += ", with a new list of posts"
        return Edit(self._city.drop_empty_sites(found), f"{how}: {what}.")


class NextMove(Search):
    def _describe_progress(self, elapsed: str) -> str:
        return f"Trying every move, {elapsed}."

    def _improve(self, now: Replay) -> Outcome:
        constraints = build_constraints_from_plan(
            self._searcher.scenarios, now.plan, self.pinned, None
        )
        try:
            found = find_best_single_move(self._searcher, constraints, now)
        except OutOfTime:
            return "The search was cut short before it had tried every move."
        return self._describe(now, found, "Best next move") if found else "No single move helps."


class Optimisation(Search):
    def __init__(
        self, city: City, plan: Plan, pinned: Collection[str], max_moves: int | None
    ) -> None:
        super().__init__(city, plan, pinned)
        self._searcher = replace(self._searcher, progress=self._record_progress)
        self._max_moves = max_moves
        self._first_value = 0.0
        self._gained: float | None = None  # as a share of the calls searched
        self._total_weight = 1.0

    def _describe_progress(self, elapsed: str) -> str:
        text = f"Searching, {elapsed}."
        if self._gained and self._gained > 0:
            text += f" So far {formatting.points(self._gained)} points on the days searched."
        return text

    def _record_progress(self, progress: Progress) -> None:
        log = self._searcher.scenarios.log
        if progress.best is None or log.aim or log.contract:  # Then it is not a count of calls.
            return
        self._gained = (progress.best - self._first_value) / self._total_weight

    def _improve(self, now: Replay) -> Outcome:
        searcher = self._searcher
        constraints = build_constraints_from_plan(
            searcher.scenarios, now.plan, self.pinned, self._max_moves
        )
        days = searcher.scenarios.for_search(VNS()).instance
        self._total_weight = float(days.call_weights().sum())
        self._first_value = AllScenarios(Evaluator(days), np.ones(days.n_scenarios)).scores(
            now.plan.counts[None]
        )[0]
        judged = searcher.find(constraints, VNS(), start=now.plan)
        was_cut_short = searcher.interrupted or judged.record.search.stopped != "finished"
        if judged.plan.key == now.plan.key:
            when = " before it was cut short" if was_cut_short else ""
            return f"The search found no better plan{when}."
        return self._describe(now, judged.plan, "Cut short" if was_cut_short else "Optimised")
