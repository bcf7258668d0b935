"""The user's plans and history. They are kept on the server, so that a reload loses nothing."""

import functools
import itertools
import threading
from collections.abc import Callable
from dataclasses import replace

from jaxloc.outputs.answer import Answer
from jaxloc.outputs.sections.what_if import name_changes
from jaxloc.page.city import City
from jaxloc.page.edits import Edit, move_ambulance, rank_post, rename_clashing_sites
from jaxloc.page.searches import Outcome, Search
from jaxloc.problem.errors import InputError
from jaxloc.problem.plans import Plan, Sites
from jaxloc.results.findings import Findings

MAX_KEPT = 8

_MAX_UNDO_STEPS = 200
_FINDINGS_CACHE_SIZE = 32


class Workspace:
    """Hold `lock` while using this, since requests and searches run in different threads."""

    def __init__(self, city: City, first: Edit) -> None:
        self.city = city
        self.lock = threading.RLock()
        self.history = [first]  # The last entry is the one shown.
        self.undone: list[Edit] = []
        self.kept: dict[str, Plan] = {}
        self.pinned: set[str] = set()
        self.period = "train"
        self.tested: set[str] = set()  # the key of each plan that was seen on the test period
        self.status = first.message
        self.search: Search | None = None
        self._findings = functools.lru_cache(_FINDINGS_CACHE_SIZE)(self._describe)
        self.on_change: Callable[[Workspace], None] | None = None  # to save the work
        self.unsaved: str | None = None  # why that has failed

    @property
    def plan(self) -> Plan:
        return self.history[-1].plan

    @property
    def today(self) -> Plan | None:
        return self.history[-1].today

    @property
    def name(self) -> str | None:
        """The name under which the plan that is shown was kept, if it was."""
        return next((name for name, plan in self.kept.items() if plan.key == self.plan.key), None)

    def findings(self, plan: Plan, period: str = "train") -> Findings:
        return self._findings(plan, self.today, period, len(self.tested) * (period == "test"))

    def _describe(self, plan: Plan, today: Plan | None, period: str, n_tested: int) -> Findings:
        return self.city.evaluate(plan, today, period, n_tested).describe_briefly()

    def answer(self) -> Answer:
        """Evaluate the plan in full on the period shown."""
        return self.city.evaluate(self.plan, self.today, self.period, len(self.tested)).answer()

    def save(self) -> None:
        """Save the work, if it is kept in a file. A failure must not lose what is in memory."""
        try:
            if self.on_change:
                self.on_change(self)
            self.unsaved = None
        except InputError as error:
            self.unsaved = f"Your latest work is not saved. {error}"

    def move(
        self,
        source: str | None,
        target: str | None,
        shift: str | None,
        point: tuple[float, float] | None = None,
        kind: str | None = None,
    ) -> None:
        """Move an ambulance to the station `target`, or to a new site at `point`."""
        city = self.city
        sites: Sites = {}
        if point:
            sites = city.make_site(point, self._list_taken_sites(source))
            (target,) = sites
        elif target and self.today and target in self.today.sites:
            sites = {target: self.today.sites[target]}
        edit = move_ambulance(self.plan, source, target, shift, kind, sites)
        changed = city.keep_posts(self.plan, city.drop_empty_sites(edit.plan))
        if len(self.history) > 1:
            before = self.history[-2].plan
            if before.posts is not None and replace(before, posts=None).key == edit.plan.key:
                changed = before  # It was moved away and back, and so has its old rank again.
        self._apply(replace(edit, plan=changed))

    def rank(self, station: str, rank: int, to: int) -> None:
        self._apply(rank_post(self.plan, station, rank, to))

    def undo(self) -> None:
        if len(self.history) == 1:
            raise InputError("There is nothing to undo.")
        self.undone.append(self.history.pop())
        self._show(f"Undone. {self.undone[-1].message}")

    def redo(self) -> None:
        if not self.undone:
            raise InputError("There is nothing to redo.")
        self.history.append(self.undone.pop())
        self._show(self.history[-1].message)

    def pin(self, station: str, pinned: bool) -> None:
        if pinned and station not in self.plan.slots.stations:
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
        if len(self.kept) >= MAX_KEPT:
            raise InputError(f"There is room for {MAX_KEPT} plans. Delete one first.")
        self.kept[name] = self.plan
        self.status = f"Kept as “{name}”."

    def open(self, name: str | None) -> None:
        """Open a kept plan by its name, or today's plan if `name` is None."""
        if name is not None:
            self._apply(Edit(self._get_kept(name), f"Opened “{name}”."))
        elif self.today:
            self._apply(self.city.open_today(self.today))
        else:
            raise InputError("No plan is today's yet.")

    def delete(self, name: str) -> None:
        self._get_kept(name)
        del self.kept[name]
        self.status = f"Deleted “{name}”."

    def take_as_today(self) -> None:
        if self.city.today:
            raise InputError("Today's plan comes from a file. Change it there, and start again.")
        today = self.plan
        self.kept = {name: rename_clashing_sites(plan, today) for name, plan in self.kept.items()}
        self._add_to_history(Edit(today, "Gains are now against this plan.", today))

    def look_at(self, period: str) -> None:
        if period == "test":
            if self.city.scenarios.test is None:
                raise InputError("There is no test period. Start again with --test.")
            # Today's plan is always shown for comparison, so it does not count as a candidate.
            if not (self.today and self.plan.key == self.today.key):
                self.tested.add(self.plan.key)
        self.period = period

    def set_what_if(self, changes: list[str]) -> None:
        if self.search:
            raise InputError("A search is running. Stop it first.")
        self.city = self.city.with_what_if(changes)
        self._findings.cache_clear()
        words = name_changes(self.city.scenarios.service.changes)
        self._show(f"The figures are now with {words}." if words else "No change is applied.")

    def start(self, search: Search) -> None:
        if self.search:
            raise InputError("A search is running. Stop it first.")
        self.search = search
        search.start(self._finish_search)

    def stop_search(self) -> None:
        if self.search:
            self.search.stop()

    def _finish_search(self, search: Search, outcome: Outcome) -> None:
        with self.lock:
            self.search = None
            if isinstance(outcome, str):
                self.status = outcome
            elif self.plan is search.plan and self.pinned == search.pinned:
                self._apply(outcome)
            else:
                names = (f"Search {number}" for number in itertools.count(1))
                name = next(name for name in names if name not in self.kept)
                self.kept[name] = outcome.plan
                self.status = f"The plan or its pins changed meanwhile. See “{name}” under Plans."
            self.save()

    def _apply(self, edit: Edit) -> None:
        plan = rename_clashing_sites(edit.plan, self.today) if self.today else edit.plan
        self.findings(plan)  # This raises before a plan that cannot be evaluated is adopted.
        self._add_to_history(Edit(plan, edit.message, self.today))

    def _add_to_history(self, edit: Edit) -> None:
        self.history = [*self.history[-_MAX_UNDO_STEPS:], edit]
        self.undone = []
        self._show(edit.message)

    def _show(self, status: str) -> None:
        self.status = status
        self.period = "train"

    def _get_kept(self, name: str) -> Plan:
        if name not in self.kept:
            raise InputError(f"No plan is named {name!r}.")
        return self.kept[name]

    def _list_taken_sites(self, source: str | None) -> Sites:
        """Return the sites whose names are in use, so that no name ever means two places."""
        sites = dict(self.plan.sites)
        stations = self.plan.slots.stations
        if source in sites and self.plan.table[stations.index(source)].sum() == 1:
            del sites[source]  # It is about to be emptied.
        for plan in filter(None, [*self.kept.values(), self.today]):
            sites |= plan.sites
        return sites
