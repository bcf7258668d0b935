"""The planner's work so far. It is kept here and not in the browser, so a reload loses none."""

import functools
import itertools
import threading
from dataclasses import replace

from jaxloc.inputs.stations import Sites
from jaxloc.outputs.answer import Answer
from jaxloc.page.city import City
from jaxloc.page.edits import Draft, moved
from jaxloc.page.searches import Outcome, Search
from jaxloc.problem.errors import InputError
from jaxloc.results.findings import Findings

MOST_KEPT = 8

_STEPS_TO_UNDO = 200
_FINDINGS_KEPT = 32


class Workspace:
    """Hold the `lock` to use it: requests and a search's ending come from different threads."""

    def __init__(self, city: City, first: Draft) -> None:
        self.city = city
        self.lock = threading.RLock()
        self.draft = first
        self.done: list[Draft] = []
        self.undone: list[Draft] = []
        self.kept: dict[str, Draft] = {}
        self.pinned: set[str] = set()
        self.period = "train"
        self.tested: set[tuple[object, ...]] = set()  # the drafts seen on the test period
        self.status = first.origin
        self.search: Search | None = None
        self._findings = functools.lru_cache(_FINDINGS_KEPT)(city.brief_findings)

    def findings(self, draft: Draft, period: str = "train") -> Findings:
        return self._findings(draft, period)

    def answer(self) -> Answer:
        """In full, on the period that is shown, and saying what the plan has seen."""
        evaluation = self.city.evaluation(self.draft, self.period, self.city.days.made_from)
        if self.period == "test" and len(self.tested) > 1:
            evaluation.was_chosen_among(len(self.tested))
        return evaluation.answer()

    def move(
        self,
        source: str | None,
        target: str | None,
        shift: str | None,
        point: tuple[float, float] | None = None,
    ) -> None:
        """To a `target`, or to a new site at a `point`."""
        sites: Sites = {}
        if point:
            sites = self.city.site_at(point, self._sites_besides(source))
            (target,) = sites
        elif target and self.city.today and target in self.city.today.sites:
            sites = {target: self.city.today.sites[target]}
        changed = moved(self.draft, source, target, shift, sites)
        self._go_on_with(self.city.with_list_of(self.draft, changed))

    def undo(self) -> None:
        if not self.done:
            raise InputError("There is nothing to undo.")
        undone = self.draft
        self.undone.append(undone)
        self._show(self.done.pop(), f"Undone. {undone.origin}")

    def redo(self) -> None:
        if not self.undone:
            raise InputError("There is nothing to redo.")
        self.done.append(self.draft)
        draft = self.undone.pop()
        self._show(draft, draft.origin)

    def pin(self, station: str, pinned: bool) -> None:
        if pinned and station not in self.draft.plan.slots.stations:
            raise InputError(f"The plan has no station {station!r}.")
        if pinned:
            self.pinned.add(station)
        else:
            self.pinned.discard(station)

    def keep(self, name: str) -> None:
        name = " ".join(name.split())
        if not name:
            raise InputError("Give the plan a name.")
        if name in self.kept:
            raise InputError(f"The name {name!r} is taken. Choose another.")
        if len(self.kept) >= MOST_KEPT:
            raise InputError(f"There is room for {MOST_KEPT} plans. Delete one first.")
        self.kept[name] = self.draft
        self.status = f"Kept as “{name}”."

    def open(self, name: str | None) -> None:
        """A plan that was kept, or with no name, today's."""
        if name is not None:
            self._go_on_with(replace(self._named(name), origin=f"Opened “{name}”."))
        elif self.city.today:
            self._go_on_with(self.city.with_posts(self.city.today))
        else:
            raise InputError("No plan is today's yet.")

    def delete(self, name: str) -> None:
        self._named(name)
        del self.kept[name]
        self.status = f"Deleted “{name}”."

    def take_as_today(self) -> None:
        if self.city.was_given_today:
            raise InputError("Today's plan comes from a file. Change it there, and start again.")
        today = self.city.today = replace(self.draft, origin="This is today's plan.")
        self.done = [draft.beside(today) for draft in self.done]
        self.undone = [draft.beside(today) for draft in self.undone]
        self.kept = {name: draft.beside(today) for name, draft in self.kept.items()}
        self._findings.cache_clear()
        self._show(self.draft, "Gains are now against this plan.")

    def look_at(self, period: str) -> None:
        if period == "test":
            if self.city.days.test is None:
                raise InputError("There is no test period. Start again with --test.")
            # Today's plan is on show beside any other, and is no choice.
            if not (self.city.today and self.draft.key == self.city.today.key):
                self.tested.add(self.draft.key)
        self.period = period

    def start(self, search: Search) -> None:
        if self.search:
            raise InputError("A search is running. Stop it first.")
        self.search = search
        search.start(self._searched)

    def stop_search(self) -> None:
        if self.search:
            self.search.stop()

    def _searched(self, search: Search, outcome: Outcome) -> None:
        with self.lock:
            self.search = None
            if isinstance(outcome, str):
                self.status = outcome
            elif self.draft is search.draft and self.pinned == search.pinned:
                self._go_on_with(outcome)
            else:
                names = (f"Search {number}" for number in itertools.count(1))
                name = next(name for name in names if name not in self.kept)
                self.kept[name] = outcome
                self.status = f"The plan or its pins changed meanwhile. See “{name}” under Plans."

    def _go_on_with(self, draft: Draft) -> None:
        self.findings(draft)  # A plan that cannot be judged must not become the page's.
        self.done = [*self.done, self.draft][-_STEPS_TO_UNDO:]
        self.undone = []
        self._show(draft, draft.origin)

    def _show(self, draft: Draft, status: str) -> None:
        self.draft = draft
        self.status = status
        self.period = "train"

    def _named(self, name: str) -> Draft:
        if name not in self.kept:
            raise InputError(f"No plan is named {name!r}.")
        return self.kept[name]

    def _sites_besides(self, source: str | None) -> Sites:
        """So that plans which are downloaded and compared never share a name for two places."""
        sites = dict(self.draft.sites)
        stations = self.draft.plan.slots.stations
        if source in sites and self.draft.plan.table[stations.index(source)].sum() == 1:
            del sites[source]  # It is about to be emptied.
        for draft in filter(None, [*self.kept.values(), self.city.today]):
            sites |= draft.sites
        return sites
