"""Settings for each method. Pass one as `method=`, in place of its name."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from jaxloc.option_fields import option
from jaxloc.problem.errors import InputError, flag, number, one_of, whole_number

if TYPE_CHECKING:
    from collections.abc import Callable

    import optax

__all__ = ["BACOP2", "MALP2", "MCLP", "MEXCLP", "VNS", "Decomposition", "Exact", "IntegerProgram"]

CONSTRAINTS = ("per-scenario", "aggregated")
STEPS = ("cosine", "constant", "diminishing", "polyak")
SUBPROBLEMS = ("auto", "vns", "enumeration", "program")


@dataclass(frozen=True)
class VNS:
    """Variable neighbourhood search on all scenarios together.

    Attributes:
        patience: stop after this many shakes in a row that find nothing better.
        largest_shake: the paper's `k_max`, the most ambulances that a shake moves.
        whole_neighbourhood: `N_2` is scanned in full if it has at most this many plans. Otherwise
            the best single moves are tried in pairs.
        racing: try large neighbourhoods, and the first moves on large sets of scenarios, on
            samples of the scenarios. Every reported count is still exact.
        guided: with thousands of moves or 40,000 calls, score only the promising moves. Without
            it, and always in `Decomposition`, this is the paper's local search.
    """

    patience: int = option(40, "shakes without gain before it stops", "N")
    largest_shake: int = 8
    whole_neighbourhood: int = 150_000
    racing: bool = True
    guided: bool = option(True, "on large problems, score only promising moves")

    def __post_init__(self) -> None:
        whole_number("patience", self.patience)
        flag("racing", self.racing)
        flag("guided", self.guided)
        whole_number("largest_shake", self.largest_shake, 1)
        whole_number("whole_neighbourhood", self.whole_neighbourhood)


@dataclass(frozen=True)
class Decomposition:
    """Each scenario chooses its own plan, and prices λ push them to agree.

    Attributes:
        iterations: the paper's `n_max`.
        gap: stop when the dual is within this share of the best plan's value.
        constraint: "per-scenario" multipliers, or the paper's "aggregated" constraint.
        step: "cosine", "constant", "diminishing", "polyak", or an optax schedule or optimiser.
        step_size: scales a named step.
        subproblems: "vns", "enumeration" or "program" (HiGHS). "auto" enumerates if it can.
            Only the last two give a bound.
        subproblem_search: the VNS of each subproblem.
        polish: finish with VNS on all scenarios. Without it this is the paper's algorithm.
    """

    iterations: int = option(30, "the most iterations", "N")
    gap: float = option(0.001, "stop at this relative gap", "SHARE")
    constraint: str = option("per-scenario", " or ".join(CONSTRAINTS), "FORM")
    step: "str | Callable[..., Any] | optax.GradientTransformation" = option(
        "cosine", ", ".join(STEPS), "RULE", kind=str
    )
    step_size: float = option(1.0, "scales the step", "FACTOR")
    subproblems: str = option("auto", ", ".join(SUBPROBLEMS), "HOW")
    subproblem_search: VNS = VNS(patience=2, whole_neighbourhood=40_000)
    polish: bool = option(True, "finish with VNS")

    def __post_init__(self) -> None:
        whole_number("iterations", self.iterations, 1)
        number("gap", self.gap)
        one_of("constraint", self.constraint, CONSTRAINTS)
        if not callable(self.step) and not hasattr(self.step, "update"):
            one_of("step", self.step, STEPS)
        number("step_size", self.step_size, 0, 10**6, above=True)
        one_of("subproblems", self.subproblems, SUBPROBLEMS)
        flag("polish", self.polish)
        if not isinstance(self.subproblem_search, VNS):
            raise InputError("subproblem_search must be a jaxloc.methods.VNS.")


@dataclass(frozen=True)
class Exact:
    """Replay every plan. A size that would take more than `max_hours` is refused."""

    max_hours: float = option(1.0, "refuse to take longer", "HOURS")

    def __post_init__(self) -> None:
        number("max_hours", self.max_hours, above=True)


@dataclass(frozen=True)
class IntegerProgram:
    """The paper's program (5)–(15) for all scenarios together, on HiGHS. For small studies."""


@dataclass(frozen=True, kw_only=True)
class Covering:
    """The base of the covering models' settings.

    `cell_km` groups the calls on a grid. Without it, calls that the same stations cover are
    grouped, which loses nothing, and a grid is used only if that leaves too many cells.
    """

    cell_km: float | None = option(None, "group demand on a grid", "KM")

    def __post_init__(self) -> None:
        if self.cell_km is not None:
            number("cell_km", self.cell_km, 0.001)


@dataclass(frozen=True)
class MCLP(Covering):
    """Maximal covering (Church and ReVelle, 1974): the demand with `n_i ≥ 1`."""


@dataclass(frozen=True)
class BACOP2(Covering):
    """Backup coverage (Hogan and ReVelle, 1986): θ × demand covered + (1 − θ) × covered twice."""

    theta: float = option(0.5, "the weight of first coverage", "SHARE")

    def __post_init__(self) -> None:
        super().__post_init__()
        number("theta", self.theta, 0, 1)


@dataclass(frozen=True)
class MALP2(Covering):
    """Maximum availability (ReVelle and Hogan, 1989): the demand with `n_i ≥ b_i`.

    `b_i` is the least b with `1 − (F_i / b)^b ≥ reliability`, where `F_i` is the load of the demand
    around cell i. `load` is that of all demand, in erlangs; from the log if left out.
    """

    reliability: float = option(0.6, "the availability required", "SHARE")
    load: float | None = option(None, "the total load, else from the log", "ERLANGS")

    def __post_init__(self) -> None:
        super().__post_init__()
        number("reliability", self.reliability, 0, 0.999999, above=True)
        if self.load is not None:
            number("load", self.load)


@dataclass(frozen=True)
class MEXCLP(Covering):
    """Maximum expected covering (Daskin, 1983): `Σ f_i (1 − ρ^n_i)`.

    `busy_fraction` is ρ, the chance that an ambulance is out; from the log if left out.
    """

    busy_fraction: float | None = option(
        None, "the share of the fleet out, else from the log", "SHARE"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.busy_fraction is not None:
            number("busy_fraction", self.busy_fraction, 0, 0.999999)


Method = VNS | Decomposition | Exact | IntegerProgram | Covering

BY_NAME: dict[str, Any] = {
    "vns": VNS,
    "decomposition": Decomposition,
    "exact": Exact,
    "program": IntegerProgram,
    "malp2": MALP2,
    "bacop2": BACOP2,
    "mexclp": MEXCLP,
    "mclp": MCLP,
}
