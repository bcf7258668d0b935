"""How does the dual fall, for each step rule and each form of the constraint?"""

import itertools

from matplotlib.figure import Figure

import jaxloc
from experiments import common
from jaxloc.methods import CONSTRAINTS, STEPS, Decomposition
from jaxloc.outputs import style


def main() -> None:
    args = common.arguments(__doc__, fleets=[3, 5], iterations=30)
    instance = common.city("montgomery").instance("2016-01")
    figure = Figure(figsize=(9, 3.2 * len(args.fleets)), layout="constrained")
    panels = figure.subplots(len(args.fleets), 2, sharex=True, sharey="row", squeeze=False)
    rows = []
    for (row, fleet), (column, constraint) in itertools.product(
        enumerate(args.fleets), enumerate(CONSTRAINTS)
    ):
        axes = panels[row, column]
        for step, colour, marker in zip(STEPS, style.COLOURS, style.MARKERS, strict=False):
            settings = Decomposition(args.iterations, 0, constraint, step, polish=False)
            result = jaxloc.solve(instance, fleet, settings)
            duals = [round(entry["dual_bound"], 2) for entry in result.details["history"]]
            iterations = range(1, len(duals) + 1)
            axes.plot(iterations, duals, label=step, color=colour, marker=marker, ms=3, lw=1)
            run = {
                "fleet": fleet,
                "constraint": constraint,
                "step": step,
                "covered": result.covered,
            }
            rows.append(common.noted(run | {"first": duals[0], "least": min(duals)}))
        axes.axhline(common.BEST_KNOWN[fleet], color=style.INK, ls="--", lw=1, label="optimum")
        style.style_axes(axes, "Iteration", "Dual bound, calls", f"Fleet {fleet}, {constraint}")
    panels[0, 1].legend(frameon=False, ncols=2)
    style.save_figure(figure, common.IMAGES / "convergence.png")

    result = jaxloc.solve(instance, 10, "decomposition", time_limit=120)
    searched = {
        "fleet": 10,
        "before_polish": result.details["before_polish"],
        "covered": result.covered,
        "least_dual_estimate": min(row["dual_estimate"] for row in result.details["history"]),
        "seconds": round(result.seconds, 1),
    }
    common.save("convergence", {"exact_subproblems": rows, "by_vns": common.noted(searched)})


if __name__ == "__main__":
    main()
