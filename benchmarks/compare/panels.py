"""Draws performance profiles side by side, from any CSV files of results.

    python benchmarks/compare/panels.py profiles.png "seconds:LPs:netlib.csv,large.csv" "evaluations:NLPs:small.csv"

A file needs the columns `model`, `solver` and `verdict`, and that of the measure.
"""

import csv
import math
import sys
from pathlib import Path

from matplotlib.figure import Figure
from profiles import costs, draw_profile

COLUMNS = 2


def records_of(paths: list[str], measure: str) -> list[dict]:
    records = []
    for path in paths:
        for row in csv.DictReader(Path(path).read_text("utf-8").splitlines()):
            records.append(row | {"model": f"{path}/{row['model']}", measure: float(row[measure] or 0)})
    return records


def draw(image: str, panels: list[str]) -> None:
    rows = math.ceil(len(panels) / COLUMNS)
    figure = Figure(figsize=(4.5 * COLUMNS, 3.2 * rows), layout="constrained")
    for place, panel in enumerate(panels, start=1):
        measure, title, paths = panel.split(":", 2)
        table = costs(records_of(paths.split(","), measure), measure)
        axes = figure.add_subplot(rows, COLUMNS, place, title=f"{title}: {measure}")
        draw_profile(axes, table, {solver: f"C{number}" for number, solver in enumerate(table)})
    figure.savefig(image, dpi=100)


if __name__ == "__main__":
    draw(sys.argv[1], sys.argv[2:])
