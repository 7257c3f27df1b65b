"""The race's tables and its picture. The runs of a suite come as {solver: {problem: [result, ...]}}."""

from statistics import geometric_mean

import numpy as np
from harness import print_table


def solved(runs):
    return sum(run["solved"] for run in runs)


def cost(runs, budget):
    """Evaluations for each success, or 10 budgets with none. A failed run is charged its whole budget."""
    spent = sum(run["evaluations"] if run["solved"] else budget for run in runs)
    return spent / solved(runs) if solved(runs) else 10 * budget


def time_ratio(ours, theirs):
    """The geometric mean, over the problems that both solve, of the ratio of seconds for each success."""

    def seconds(runs):
        return sum(run["seconds"] for run in runs) / solved(runs)

    both = [name for name in ours if solved(ours[name]) and solved(theirs[name])]
    if not both:
        return "–"
    return f"{geometric_mean(seconds(ours[name]) / seconds(theirs[name]) for name in both):.3g} ({len(both)})"


def print_standings(title, solvers, budget):
    names, rows = list(next(iter(solvers.values()))), []
    for solver, problems in solvers.items():
        begun = [runs for runs in problems.values() if runs]
        seeds = sorted({len(runs) for runs in problems.values()})
        rows.append(
            [
                solver,
                seeds[0] if len(seeds) == 1 else f"{seeds[0]} to {seeds[-1]}",
                f"{len(begun)} of {len(names)}",
                f"{sum(map(solved, begun))} of {sum(map(len, begun))}",
                f"{geometric_mean(cost(runs, budget) for runs in begun):,.0f}",
                time_ratio(solvers["auto"], problems) if "auto" in solvers and solver != "auto" else "–",
            ]
        )
    header = ["solver", "seeds", "problems", "runs solved", "cost", "auto's time ÷ this (problems)"]
    print_table(f"{title}: {budget:,} evaluations a run", header, rows)

    def cell(runs):
        return f"{cost(runs, budget):,.0f} ({solved(runs)}/{len(runs)})" if runs else "–"

    rows = [[name, *(cell(problems[name]) for problems in solvers.values())] for name in names]
    print_table(f"{title}: cost (runs solved) by problem", ["problem", *solvers], rows)


def draw_profiles(suites, order, budget, path):
    """One panel a suite: the share of runs solved within so many evaluations, each problem weighted alike."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4 * len(suites), 3.8), layout="constrained")
    panels = figure.subplots(1, len(suites), sharey=True, squeeze=False)[0]
    grid, lines = np.geomspace(10, budget, 400), {}
    for panel, (title, solvers) in zip(panels, suites.items(), strict=True):
        for solver, problems in solvers.items():
            shares = [
                np.mean([run["solved"] & (run["evaluations"] <= grid) for run in runs], axis=0)
                for runs in problems.values()
                if runs
            ]
            style = (
                {"color": "black", "lw": 2.5} if solver == "auto" else {"color": f"C{order.index(solver)}"}
            )
            (lines[solver],) = panel.step(grid, 100 * np.mean(shares, axis=0), where="post", **style)
        panel.set(title=title.capitalize(), xscale="log", xlabel="evaluations", xlim=(10, budget))
        panel.grid(alpha=0.3)
    panels[0].set(ylabel="runs solved, %", ylim=(-2, 102))
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=len(lines), frameon=False)
    figure.savefig(path, dpi=110)
