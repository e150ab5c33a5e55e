"""Summaries of the records, for each kind of model: a table, and the performance profiles of Dolan and Moré (2002)."""

from pathlib import Path

import numpy as np

SHIFTS = {"seconds": 0.001, "evaluations": 10}  # of the geometric means, so that the smallest models do not decide


def by_kind(records: list[dict]) -> dict[str, list[dict]]:
    """Without files that could not be read, and solvers that took no model of the kind."""
    takers = {(record.get("kind"), record["solver"]) for record in records if record["verdict"] != "unsupported"}
    groups: dict[str, list[dict]] = {}
    for record in records:
        if "kind" in record and (record["kind"], record["solver"]) in takers:
            groups.setdefault(record["kind"], []).append(record)
    return groups


def costs(records: list[dict], measure: str) -> dict[str, np.ndarray]:
    """Each solver's, by model. What was not solved, or not measured, costs infinity."""
    models = sorted({record["model"] for record in records})
    solved = {(r["solver"], r["model"]): r[measure] for r in records if r["verdict"] == "solved" and r[measure]}
    solvers = dict.fromkeys(record["solver"] for record in records)
    return {solver: np.array([solved.get((solver, model), np.inf) for model in models], float) for solver in solvers}


def performance_ratios(table: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Each cost over the least for its model."""
    best = np.min(list(table.values()), axis=0)
    return {solver: row / np.where(np.isfinite(best), best, 1.0) for solver, row in table.items()}


def mean_ratio(first: np.ndarray, second: np.ndarray, shift: float) -> float:
    both = np.isfinite(first + second)
    if not both.any():
        return np.nan
    ours, theirs = (np.exp(np.log(row[both] + shift).mean()) - shift for row in (first, second))
    return ours / theirs


def summary(records: list[dict]) -> list[str]:
    lines = []
    for kind, group in by_kind(records).items():
        tables, first = {measure: costs(group, measure) for measure in SHIFTS}, group[0]["solver"]
        title = f"{tables['seconds'][first].size} {kind}"
        lines.append(
            f"{title:16} solved  false  peak MB  seconds  evaluations  ({first}'s over each, where both solved)"
        )
        for solver in tables["seconds"]:
            own = [record for record in group if record["solver"] == solver]
            solved, false = (sum(record["verdict"] == word for record in own) for word in ("solved", "false"))
            peak = max(record.get("peak_megabytes", 0) for record in own)
            seconds, calls = (mean_ratio(table[first], table[solver], SHIFTS[name]) for name, table in tables.items())
            lines.append(
                f"{solver:16} {solved:6} {false:6} {peak:8.0f} {seconds:8.2f} {calls:12.2f}".replace("nan", "  -")
            )
    return lines


def draw_profile(axes, table: dict[str, np.ndarray], colours: dict[str, str]) -> None:
    ratios = performance_ratios(table)
    end = 2 * max(row[np.isfinite(row)].max(initial=1.0) for row in ratios.values())
    for solver, row in ratios.items():
        factors = np.r_[1.0, np.sort(row[np.isfinite(row)]), end]
        shares = np.searchsorted(np.sort(row), factors, side="right") / row.size
        axes.step(factors, shares, where="post", label=solver, color=colours[solver])
    axes.set_xscale("log", base=2)
    axes.set(xlim=(1, end), ylim=(0, 1.02), xlabel="factor of the best solver's cost", ylabel="share solved within it")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")


def draw_profiles(records: list[dict], path: Path) -> None:
    from matplotlib.figure import Figure  # only now, so that it is not in the memory of every trial

    panels = {
        f"{measure.capitalize()}, {kind} models": costs(group, measure)
        for kind, group in by_kind(records).items()
        for measure in (SHIFTS if kind == "nonlinear" else ["seconds"])
    }
    colours = {solver: f"C{place}" for place, solver in enumerate(dict.fromkeys(r["solver"] for r in records))}
    figure = Figure(figsize=(5 * max(len(panels), 1), 4), layout="constrained")
    for place, (title, table) in enumerate(panels.items(), start=1):
        draw_profile(figure.add_subplot(1, len(panels), place, title=title), table, colours)
    figure.savefig(path, dpi=120)
