"""Batches of plans, as the search and the kernels hold them: one count for each slot."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from jaxloc.problem.arrays import Ints

NONE = -1  # in place of a slot


class Batch(Protocol):
    """Plans [plan, slot] that need not all be in memory at once. An array is also a batch."""

    def __len__(self) -> int: ...

    def __getitem__(self, which: slice | Ints, /) -> Ints: ...


@dataclass(frozen=True, eq=False)
class Moves:
    """A batch of plans stored as differences from one base plan, and built only on demand."""

    plan: Ints  # [slot]
    sources: Ints  # [plan, k]: slots that each lose an ambulance, or NONE
    targets: Ints  # [plan, k]: slots that each gain one, or NONE

    @classmethod
    def unchanged(cls, plan: Ints) -> "Moves":
        """Return a batch that holds only the unchanged plan."""
        return cls.additions(plan, np.array([NONE]))

    @classmethod
    def additions(cls, plan: Ints, slots: Ints) -> "Moves":
        """Return one plan for each slot, with an ambulance added there."""
        return cls(plan, np.full((len(slots), 1), NONE), slots[:, None])

    @classmethod
    def removals(cls, plan: Ints, slots: Ints) -> "Moves":
        return cls(plan, slots[:, None], np.full((len(slots), 1), NONE))

    @classmethod
    def concatenate(cls, parts: list["Moves"]) -> "Moves":
        """Concatenate batches that have the same base plan."""
        if len(parts) == 1:
            return parts[0]
        width = max(part.sources.shape[1] for part in parts)
        sources = np.concatenate([_pad_columns(part.sources, width) for part in parts])
        targets = np.concatenate([_pad_columns(part.targets, width) for part in parts])
        return cls(parts[0].plan, sources, targets)

    def __len__(self) -> int:
        return len(self.sources)

    def __getitem__(self, which: slice | Ints, /) -> Ints:
        sources = self.sources[which]
        targets = self.targets[which]
        width = sources.shape[1]
        narrow = np.uint8 if self.plan.max() + width < 256 else np.int16
        # NONE counts in a last row, which is dropped.
        with_last_row = np.append(self.plan, width).astype(narrow)
        columns = np.repeat(with_last_row[:, None], len(sources), axis=1)
        each = np.arange(len(sources))
        for source, target in zip(sources.T, targets.T, strict=True):
            columns[source, each] -= 1
            columns[target, each] += 1
        return columns[:-1].T

    def take(self, which: Ints) -> "Moves":
        return Moves(self.plan, self.sources.take(which, 0), self.targets.take(which, 0))


@dataclass(frozen=True, eq=False)
class Variants:
    """A batch of plans near one base plan, written out in full. They may include their posts."""

    plan: Ints
    rows: Ints  # [plan, entry]

    @classmethod
    def unchanged(cls, plan: Ints) -> "Variants":
        return cls(plan, plan[None])

    @classmethod
    def concatenate(cls, parts: list["Variants"]) -> "Variants":
        return cls(parts[0].plan, np.concatenate([part.rows for part in parts]))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, which: slice | Ints, /) -> Ints:
        return self.rows[which]


def _pad_columns(ends: Ints, width: int) -> Ints:
    wide = np.full((len(ends), width), NONE)
    wide[:, : ends.shape[1]] = ends
    return wide
