"""The solution by name: a line for each row and each column, as text, CSV or JSON."""

import csv
import io
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from ..log import summary
from ..problem import Problem, QuadraticProblem
from ..qp.ranging import Ranges
from ..result import Result, Status
from .atomic import replacing
from .tables import as_cell, as_json

NOISE = 1e-15  # of the largest value or multiplier; the text shows a smaller one, which is rounding error, as 0
STATES = np.array(["basic", "superbasic", "lower", "upper", "free"])  # indexed by the values of Place
TEXT_COLUMNS = ("name", "state")
Table = dict[str, list[Any]]


def write_report(
    problem: Problem | QuadraticProblem, result: Result, path: str | os.PathLike[str], *, ranges: Ranges | None = None
) -> None:
    """Write a line for each row and each column, by name, with its value, its bounds and its multiplier.

    The name's ending picks the form: .csv, .json, or text for any other. The path "-" prints the text.
    `ranges`, from `ranging`, adds an LP's ranges.
    """
    problem._check_fit(result)
    form = {".csv": as_csv, ".json": as_document}.get(Path(path).suffix.lower(), as_text)
    text = form(result, tables(problem, result, ranges))
    if path == "-":
        print(f"\n{text}", end="")
        return
    with replacing(Path(path)) as file:
        file.write(text.encode())


def tables(problem: Problem | QuadraticProblem, result: Result, ranges: Ranges | None) -> dict[str, Table]:
    (column_names, row_names), size = problem._names(), result.x.size
    parts = {
        "rows": (row_names, result.state.places[size:], result.row_values, problem._row_bounds(), result.multipliers),
        "columns": (column_names, result.state.places[:size], result.x, problem.bounds, result.reduced_costs),
    }
    report = {}
    for title, (names, places, values, (lower, upper), duals) in parts.items():
        states = np.where((lower == upper) & (places > 1), "fixed", STATES[places])
        table = {"state": states, "value": values, "lower": lower, "upper": upper, "multiplier": duals + 0.0}
        if ranges is not None:
            table["range_lower"], table["range_upper"] = ranges.bound if title == "rows" else ranges.cost
        if result.certificate is not None and (title == "rows") == (result.status is Status.INFEASIBLE):
            table["certificate"] = result.certificate
        report[title] = {"name": names, **{name: column.tolist() for name, column in table.items()}}
    return report


def records(table: Table) -> list[dict[str, Any]]:
    return [dict(zip(table, line, strict=True)) for line in zip(*table.values(), strict=True)]


def as_text(result: Result, report: dict[str, Table]) -> str:
    lines = [summary(result)]
    for title, table in report.items():
        columns = [[name, *shown(name, values)] for name, values in table.items()]
        widths = [max(map(len, column)) for column in columns]
        lines += ["", title.upper()]
        for cells in zip(*columns, strict=True):
            padded = (
                cell.ljust(width) if name in TEXT_COLUMNS else cell.rjust(width)
                for name, cell, width in zip(table, cells, widths, strict=True)
            )
            lines.append("  ".join(padded))
    return "\n".join([*lines, ""])


def shown(name: str, values: list[Any]) -> list[str]:
    if name in TEXT_COLUMNS:
        return values
    numbers = np.array(values)
    if name in ("value", "multiplier"):
        numbers[np.abs(numbers) < NOISE * np.abs(numbers[np.isfinite(numbers)]).max(initial=0.0)] = 0.0
    return [f"{number:.9g}" for number in numbers.tolist()]


def as_csv(result: Result, report: dict[str, Table]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, ["kind", *(report["rows"] | report["columns"])])
    writer.writeheader()
    for title, table in report.items():
        writer.writerows({**record, "kind": title[:-1], "name": as_cell(record["name"])} for record in records(table))
    return text.getvalue()


def as_document(result: Result, report: dict[str, Table]) -> str:
    document = {"status": result.status, "message": result.message, "objective": as_json(result.objective)}
    for title, table in report.items():
        document[title] = [{name: as_json(value) for name, value in record.items()} for record in records(table)]
    return json.dumps(document, indent=1, allow_nan=False) + "\n"
