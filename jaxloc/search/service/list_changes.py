"""The changes worth simulating, with move-ups: a post goes to another rank, or another station.

With move-ups, any change soon alters where every ambulance is, so a simulation's noise hardly grows
with the number of changes. Unless all can be tried singly, each trial therefore makes several at
random, and a regression estimates what each one gains.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.constraints.quotas import STEPS
from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.problem.moves import NONE, Variants
from jaxloc.problem.plans import Plan
from jaxloc.search.descent import DescentState, Neighbourhoods
from jaxloc.search.neighbourhoods import shake
from jaxloc.search.service.objective import Simulations
from jaxloc.search.service.posts import fit_posts, pack_plan, unpack_plan
from jaxloc.search.service.proposals import Ranking, keep_single

_STEPS_IN_A_BUDGET = 10
_TRIES = 3  # steps in a row without a gain
_CHANGES_FOR_A_POST = 5  # in the pool of one step
_POSTS_FOR_A_CHANGE = 7  # in one trial
_SHARE_OF_RELOCATIONS = 0.6  # in the pool
_REACH = 0.2  # of the list: how far a post usually moves in rank
_FAVOURED_MOVES = 0.7  # for each post: about half the relocations are from so many of the best
_STAGES = 4
_KEPT = 0.5  # of the pool, from one stage of trials to the next
_PRICE_IF_SHORT = 10  # points of all calls for a point of shortfall, while a target is missed
_MOST_SHORTFALL = 0.1  # that one trial can be charged for
_RIDGE = 2.0  # trials' worth of belief that a change is an average one

_POST, _RANK, _SOURCE, _TARGET = range(4)  # the columns of a table of changes


@dataclass(frozen=True, eq=False)
class ListChanges:
    simulations: Simulations
    constraints: Constraints
    ranking: Ranking
    rng: np.random.Generator

    def neighbourhoods(self) -> Neighbourhoods:
        again = partial(self._propose, is_repeat=True)
        return [[self._propose], *[[again]] * (_TRIES - 1)]

    def _propose(self, current: DescentState, is_repeat: bool = False) -> Variants:
        plan = unpack_plan(current.plan, self.constraints.slots)
        changes = self._list_changes(plan)
        if len(changes) > self._runs_in_a_step:
            return self._propose_combinations(plan, changes)
        return self._build_variants(plan, [] if is_repeat else list(changes[:, None]))

    @property
    def _runs_in_a_step(self) -> int:
        return int(self.simulations.split_budget(_STEPS_IN_A_BUDGET))

    def _list_changes(self, plan: Plan) -> Ints:
        """List the changes [change, column]: every new rank, and then the kernels' moves."""
        assert plan.posts is not None
        post, rank = np.nonzero(plan.posts[:, None] != plan.posts)
        is_new = rank != post - 1  # Swapping two neighbours would otherwise be listed twice.
        stays = np.full(is_new.sum(), NONE)
        reorderings = np.column_stack([post[is_new], rank[is_new], stays, stays])

        moves = keep_single(self.ranking.rank(DescentState(plan.counts), 0))
        source, target = moves.sources[:, 0], moves.targets[:, 0]
        move, post = np.nonzero(plan.slots.station[source][:, None] == plan.posts)
        return np.vstack([reorderings, np.column_stack([post, post, source[move], target[move]])])

    def _propose_combinations(self, plan: Plan, changes: Ints) -> Variants:
        """Propose the best estimated change, the best two, the best four, and so on."""
        pool = self._draw_pool(plan, changes)
        gain = self._estimate_gains(plan, pool)
        best = pool[np.argsort(-gain, kind="stable")[: max(1, (gain > 0).sum())]]
        best = best[np.sort(np.unique(best[:, _POST], return_index=True)[1])]
        sizes = np.unique(np.minimum(2 ** np.arange(len(best).bit_length() + 1), len(best)))
        return self._build_variants(plan, [best[:size] for size in sizes])

    def _draw_pool(self, plan: Plan, changes: Ints) -> Ints:
        """Draw the changes to estimate, mostly to a near rank, or as the kernels rank highly."""
        assert plan.posts is not None
        relocates = changes[:, _SOURCE] != NONE
        ranks = np.abs(changes[:, _RANK] - changes[:, _POST]) / len(plan.posts)
        behind = (relocates.cumsum() - 1).clip(0) / len(plan.posts)
        weight = np.where(relocates, (behind + _FAVOURED_MOVES) ** -2, np.exp(-ranks / _REACH))
        for kind, share in (
            (relocates, _SHARE_OF_RELOCATIONS),
            (~relocates, 1 - _SHARE_OF_RELOCATIONS),
        ):
            weight[kind] *= share / (weight[kind].sum() or 1)
        size = min(len(changes), round(_CHANGES_FOR_A_POST * len(plan.posts)))
        return changes[self.rng.choice(len(changes), size, replace=False, p=weight / weight.sum())]

    def _estimate_gains(self, plan: Plan, pool: Ints) -> Floats:
        """Run trials in stages, each on the changes that look best so far."""
        assert plan.posts is not None
        simulations = self.simulations
        trials = max(1, self._runs_in_a_step // _STAGES)
        made = np.zeros((0, len(pool)), bool)  # [trial, change]
        segments, covered = np.zeros(0, np.int64), np.zeros(0)
        hopeful = np.arange(len(pool))
        for _ in range(_STAGES):
            size = max(1, min(round(len(plan.posts) / _POSTS_FOR_A_CHANGE), len(hopeful) // 2))
            new = np.zeros((trials, len(pool)), bool)
            rows = []
            for trial in new:
                drawn = self.rng.permutation(hopeful)[
                    : self.rng.integers(size // 2, size + size // 2) + 1
                ]
                changed, applied = self._apply(plan, pool[drawn])
                trial[drawn[applied]] = True
                rows.append(pack_plan(changed))
            own = (len(segments) + np.arange(trials)) % simulations.n_segments
            simulations.charge(trials)
            covered = np.append(covered, self._score_trials(plan, np.array(rows), own))
            made, segments = np.vstack([made, new]), np.append(segments, own)
            gain = estimate_effects(made, segments, covered)
            hopeful = hopeful[np.argsort(-gain[hopeful], kind="stable")]
            hopeful = hopeful[: max(2, round(_KEPT * len(hopeful)))]
        return gain

    def _score_trials(self, plan: Plan, rows: Ints, segments: Ints) -> Floats:
        """A regression needs a smooth score, so here a shortfall only has a price."""
        simulations = self.simulations
        covered = simulations.run(rows, segments).sum(1)
        if not simulations.rules.targets:
            return covered
        simulations.charge(len(rows))
        now, *others = simulations.measure_shortfalls(np.vstack([pack_plan(plan), rows]))
        price = (_PRICE_IF_SHORT if now else 1) * simulations.most / simulations.n_segments
        return covered - price * np.minimum((np.array(others) - now) / STEPS, _MOST_SHORTFALL)

    def _apply(self, plan: Plan, changes: Ints) -> tuple[Plan, Bools]:
        """Make the changes in turn, and say which were made. One that breaks a limit is not."""
        assert plan.posts is not None
        counts, posts = plan.counts.copy(), plan.posts.copy()
        place = np.arange(len(posts), dtype=float)
        applied = np.zeros(len(changes), bool)
        for number, (post, rank, source, target) in enumerate(changes):
            if post in changes[applied, _POST]:
                continue
            if source != NONE:
                moved = counts.copy()
                moved[source] -= 1
                moved[target] += 1
                if not self.constraints.allows(moved):
                    continue
                counts, posts[post] = moved, plan.slots.station[target]
            place[post] = rank + np.sign(rank - post) / 2
            applied[number] = True
        ordered = posts[np.argsort(place, kind="stable")]
        return fit_posts(Plan(plan.slots, counts), ordered), applied

    def _build_variants(self, plan: Plan, sets: list[Ints]) -> Variants:
        base = pack_plan(plan)
        rows = [pack_plan(self._apply(plan, changes)[0]) for changes in sets]
        return Variants(base, np.array(rows, np.int64).reshape(len(sets), len(base)))


def shake_list(row: Ints, k: int, constraints: Constraints, rng: np.random.Generator) -> Ints:
    """Move `k` ambulances at random, and shuffle as many posts."""
    plan = unpack_plan(row, constraints.slots)
    assert plan.posts is not None
    posts = plan.posts.copy()
    shuffled = rng.permutation(len(posts))[: k + 1]
    posts[np.sort(shuffled)] = posts[shuffled]
    return pack_plan(fit_posts(Plan(plan.slots, shake(plan.counts, k, constraints, rng)), posts))


def estimate_effects(made: Bools, segments: Ints, covered: Floats) -> Floats:
    """Estimate each change's gain by ridge regression, allowing for each segment's own level."""
    count = made.shape[1]
    levels = segments[:, None] == np.unique(segments)
    design = np.column_stack([made, made.sum(1), levels]).astype(float)
    ridge = np.append(np.full(count, _RIDGE), np.full(design.shape[1] - count, 1e-6))
    centred = covered - (levels @ (covered @ levels / levels.sum(0)))
    effects = np.linalg.solve(design.T @ design + np.diag(ridge), design.T @ centred)
    return (effects[:count] + effects[count]).round(4)  # The last bits differ between CPUs.
