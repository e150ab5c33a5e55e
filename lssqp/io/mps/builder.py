"""The second stage of reading MPS: from records to a problem. docs/files.md gives the rules."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...arrays import INFINITE_BOUND, Vector
from ...errors import InputError
from ...model.quadratic_rows import with_quadratic_rows
from ...problem import Problem, QuadraticProblem
from ..records import Records, discrete_refusal, first_repeat, leaves_no_room, names_in
from ..source import Source, decoded
from .bounds import INTEGER_TYPES, SEMICONTINUOUS_TYPES, column_bounds, of_type, start_values
from .choices import KEYWORDS, NO_NAME, Choices, chosen_name
from .columns import check_lone_words, summed_matrix, without_tiny_entries
from .quadratics import read_hessians
from .sections import read_sections


class Builder:
    """Rows are numbered as in the ROWS section. The problem keeps those that are not of type N, in that order."""

    def __init__(
        self, path: Source, relax: bool, drop_tolerance: float, skip_undeclared: bool, choices: Choices
    ) -> None:
        self.sections, self.relax, self.drop_tolerance = read_sections(path, skip_undeclared), relax, drop_tolerance
        self.choices = choices
        self.chosen: dict[str, Any] = {}  # what was in fact chosen, by the fields of Choices
        self.doubts = self.sections.doubts
        scanner = self.sections.scanner
        self.size, self.set_names = scanner.columns.count, names_in(scanner.sets)
        if self.size == 0:
            raise self.sections.error(scanner.line, "the model has no columns")
        self.row_types = self.sections.take("ROWS")["kind"].copy()
        self.kept_rows = np.flatnonzero(self.row_types != ord("N"))
        self.row_numbers = np.cumsum(self.row_types != ord("N"), dtype=np.intc) - 1  # in the problem
        self.objective_row = self.find_objective_row()  # -1 if there is none
        if scanner.first_skipped is not None:
            line, fault = scanner.first_skipped
            self.sections.doubt(
                line, f"{fault}; the entries with undeclared names, {scanner.skipped} in all, are skipped"
            )
        if self.sections.ignored_section is not None:
            line, name = self.sections.ignored_section
            self.sections.doubt(line, f"section {name!r} comes after ENDATA; it and the rest of the file are ignored")

    def problem(self) -> Problem | QuadraticProblem:
        cost, linear = self.read_columns()
        offset, row_bounds = self.read_row_bounds()
        bounds, start = self.read_bounds()
        quadratic, quadratic_rows = self.read_quadratics()
        problem = QuadraticProblem(
            cost,
            quadratic=quadratic,
            offset=offset,
            linear=linear,
            linear_bounds=row_bounds,
            bounds=bounds,
            x0=start,
            maximize=self.find_sense(),
            variable_names=self.sections.column_names,
            row_names=[self.sections.row_names[row] for row in self.kept_rows.tolist()],
        )
        result = with_quadratic_rows(problem, quadratic_rows) if quadratic_rows else problem
        objective = self.sections.row_names[self.objective_row] if self.objective_row >= 0 else NO_NAME
        vars(result)["_mps_choices"] = Choices(objective=objective, objective_row=self.objective_row + 1, **self.chosen)
        return result

    def choose(self, choice: str, names: list[str]) -> str | None:
        """Return the one of `names` that the SPECS file asks for under this field of Choices, or None for none."""
        wanted = getattr(self.choices, choice)
        try:
            return chosen_name(wanted, names)
        except LookupError as error:
            keyword = f"{KEYWORDS[choice]} = {wanted}"
            raise InputError(
                f"{self.sections.path}: the SPECS file has '{keyword}', but of that kind {error}"
            ) from None

    def find_objective_row(self) -> int:
        free_rows = np.flatnonzero(self.row_types == ord("N"))
        if self.choices.objective is not None:
            chosen = self.choose("objective", [self.sections.row_names[row] for row in free_rows])
            return -1 if chosen is None else self.sections.row_names.index(chosen)
        if (number := self.choices.objective_row) is not None:
            if number - 1 not in free_rows.tolist():
                raise InputError(f"{self.sections.path}: the SPECS file's 'Objective row {number}' is not of type N")
            return number - 1
        if self.sections.objective_name is None:
            return int(free_rows[0]) if free_rows.size else -1
        line, name = self.sections.objective_name
        row = self.sections.scanner.rows.number_of(name)
        if row not in free_rows:
            raise self.sections.error(line, f"OBJNAME {decoded(name)!r} is not a row of type N")
        return row

    def find_sense(self) -> bool:
        if self.sections.maximize is not None or self.sections.sense_comment is None:
            return bool(self.sections.maximize)
        line, maximize = self.sections.sense_comment
        if maximize:
            self.sections.doubt(line, "maximising, as this comment says; other solvers may ignore it and minimise")
        return maximize

    def refuse_discrete(self, records: Records, column_field: str, kind: str) -> None:
        if records.size and not self.relax:
            name = self.sections.column_names[records[column_field][0]]
            raise self.sections.error(records["line"][0], discrete_refusal(name, kind))

    def read_columns(self) -> tuple[Vector, "sp.csc_array[np.float64]"]:
        records = self.sections.take("COLUMNS")
        self.sections.require_finite(records)
        self.refuse_discrete(records[records["kind"] != 0], "first", "integer")
        if (records["second"] < 0).any():
            check_lone_words(self.sections, records)
            records = records[records["second"] >= 0]
        if self.drop_tolerance > 0 and not self.sections.keeps_tiny_entries:
            records = without_tiny_entries(self.sections, records, self.row_types, self.drop_tolerance)
        matrix = summed_matrix(self.sections, records)
        del records  # They are larger than the matrix, which is about to be copied.
        cost = matrix[[self.objective_row], :].toarray()[0] if self.objective_row >= 0 else np.zeros(self.size)
        return cost, matrix[self.kept_rows, :]

    def chosen_set(self, section: str, records: Records) -> Records:
        """Keep the records of the set that was asked for or else of the first, and those of lines that name no set."""
        choice, sets = section.lower(), records["first"]
        present = {self.set_names[sets[index]]: index for index in np.sort(np.unique(sets, return_index=True)[1])}
        names = [name for name in present if name]
        if getattr(self.choices, choice) is not None:
            name = self.choose(choice, names)
            kept = [] if name is None else [name, ""]
        else:
            kept = [*names[:1], ""] if present else []
            if len(names) > 1:
                line = records["line"][present[names[1]]]
                self.sections.doubt(
                    line, f"{section} set {names[1]!r} is ignored; only the first, {names[0]!r}, is read"
                )
        self.chosen[choice] = kept[0] if kept else NO_NAME
        return records[np.isin(sets, [sets[present[name]] for name in kept if name in present])]

    def read_row_values(self, section: str) -> Records:
        records = self.chosen_set(section, self.sections.take(section))
        repeat = first_repeat(records["second"])
        if repeat is not None:
            name = self.sections.row_names[records["second"][repeat]]
            self.sections.doubt(
                records["line"][repeat], f"{section} of row {name!r} is given again; the last value counts"
            )
        return records

    def read_row_bounds(self) -> tuple[float, tuple[Vector, Vector]]:
        side, lines = np.zeros(len(self.sections.row_names)), np.zeros(len(self.sections.row_names), int)
        sides, ranges = self.read_row_values("RHS"), self.read_row_values("RANGES")
        side[sides["second"]], lines[sides["second"]] = sides["value"], sides["line"]
        self.sections.require_finite(sides[sides["second"] == self.objective_row])
        lower = np.where(self.row_types == ord("L"), -np.inf, side)
        upper = np.where(self.row_types == ord("G"), np.inf, side)
        rows, widths = ranges["second"], ranges["value"]
        types = self.row_types[rows]
        downward = (types == ord("L")) | ((types == ord("E")) & (widths < 0))
        with np.errstate(all="ignore"):
            lower[rows] = np.where(downward, side[rows] - np.abs(widths), side[rows])
            upper[rows] = np.where(downward, side[rows], side[rows] + np.abs(widths))
        if (types == ord("N")).any():
            self.sections.doubt(ranges["line"][types == ord("N")][0], "a range on a row of type N is ignored")
        self.restore_last_digits(lower, upper)
        bounds = lower[self.kept_rows], upper[self.kept_rows]
        bad = self.kept_rows[~((bounds[0] < INFINITE_BOUND) & (bounds[1] > -INFINITE_BOUND))]
        if bad.size:
            raise self.sections.error(
                lines[bad[0]], f"no finite value satisfies row {self.sections.row_names[bad[0]]!r}"
            )
        return 0.0 - side[self.objective_row] if self.objective_row >= 0 else 0.0, bounds

    def restore_last_digits(self, lower: Vector, upper: Vector) -> None:
        """Take a row's exact sides from our writer's comment, unless the row has been edited since it was written."""
        for name, (low, high) in self.sections.exact_ranges.items():
            row, rounding = self.sections.scanner.rows.number_of(name), 4 * math.ulp(high - low)
            if row >= 0 and abs(lower[row] - low) <= rounding >= abs(upper[row] - high) and math.isfinite(rounding):
                lower[row], upper[row] = low, high

    def read_bounds(self) -> tuple[tuple[Vector, Vector], Vector | None]:
        records = self.sections.take("BOUNDS")
        is_start = np.array([name.upper() == "INITIAL" for name in self.set_names], bool)[records["first"]]
        starts, records = records[is_start], self.chosen_set("BOUNDS", records[~is_start])
        self.refuse_discrete(records[of_type(records, *INTEGER_TYPES)], "second", "integer")
        self.refuse_discrete(records[of_type(records, *SEMICONTINUOUS_TYPES)], "second", "semicontinuous")
        bounds = column_bounds(self.sections, records, *self.default_bounds())
        return bounds, start_values(self.sections, starts, *bounds) if starts.size else None

    def default_bounds(self) -> tuple[Vector, Vector]:
        lower = self.choices.lower_bound or 0.0
        upper = math.inf if self.choices.upper_bound is None else self.choices.upper_bound
        if leaves_no_room(lower, upper):
            raise InputError(f"the SPECS file's default bounds leave no room: lower {lower:g}, upper {upper:g}")
        self.chosen |= {"lower_bound": lower, "upper_bound": upper}
        return np.full(self.size, lower), np.full(self.size, upper)

    def read_quadratics(self) -> tuple[Any, dict[int, Any]]:
        """Return the objective's Hessian, or None, and the Hessians of the quadratic rows by row number."""
        hessians = read_hessians(self.sections, self.objective_row)
        objective = hessians.pop(self.objective_row, None)
        return objective, {int(self.row_numbers[r]): h for r, h in hessians.items() if self.row_types[r] != ord("N")}
