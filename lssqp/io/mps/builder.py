"""The second stage of reading MPS: from records to a problem. docs/files.md gives the rules."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ..._kernels.text.mps_scanner import BOUND_TYPES, NO_ROW
from ...arrays import INFINITE_BOUND, Vector
from ...errors import InputError
from ...model.quadratic_rows import with_quadratic_rows
from ...problem import Problem, QuadraticProblem
from ..records import Records, discrete_refusal, leaves_no_room, names_in, uncrossed
from ..source import Source, decoded
from .choices import KEYWORDS, NO_NAME, Choices, chosen_name
from .sections import read_sections

TINY_SHARE = 1e-4  # An entry above this share of its row's largest is never dropped: the row may be in small units.


def of_type(records: Records, *types: str) -> NDArray[np.bool_]:
    return np.isin(records["kind"], [BOUND_TYPES.index(name) for name in types])


def first_repeat(keys: NDArray[Any]) -> int | None:
    """Return the index of the first key that repeats an earlier one, or None if all differ."""
    order = np.argsort(keys, kind="stable")
    repeats = order[1:][np.diff(keys[order]) == 0]
    return int(repeats.min()) if repeats.size else None


def compressed(records: Records, shape: tuple[int, int]) -> "sp.csc_array[np.float64]":
    """Build the matrix, adding repeated entries. A file nearly always keeps each column together, saving a copy."""
    columns = records["first"]
    if (columns[1:] < columns[:-1]).any():
        return sp.csc_array((records["value"], (records["second"], columns)), shape=shape)
    starts = np.searchsorted(columns, np.arange(shape[1] + 1, dtype=np.intc)).astype(np.intc)
    matrix = sp.csc_array((records["value"].copy(), records["second"].copy(), starts), shape=shape)
    matrix.sum_duplicates()
    return matrix


class Builder:
    def __init__(
        self, path: Source, relax: bool, drop_tolerance: float, skip_undeclared: bool, choices: Choices
    ) -> None:
        self.sections, self.relax, self.drop_tolerance = read_sections(path, skip_undeclared), relax, drop_tolerance
        self.choices = choices
        self.chosen: dict[str, Any] = {}  # what was in fact chosen, by the fields of Choices
        self.doubts: list[str] = []
        scanner = self.sections.scanner
        self.size, self.set_names = scanner.columns.count, names_in(scanner.sets)
        if self.size == 0:
            raise self.sections.error(scanner.line, "the model has no columns")
        self.row_types = self.sections.take("ROWS")["kind"].copy()
        self.kept_rows = np.flatnonzero(self.row_types != ord("N"))
        self.row_numbers = np.cumsum(self.row_types != ord("N"), dtype=np.intc) - 1
        self.objective_row = self.find_objective_row()
        if scanner.first_skipped is not None:
            line, fault = scanner.first_skipped
            self.doubt(line, f"{fault}; the entries with undeclared names, {scanner.skipped} in all, are skipped")
        if self.sections.ignored_section is not None:
            line, name = self.sections.ignored_section
            self.doubt(line, f"section {name!r} comes after ENDATA; it and the rest of the file are ignored")

    @cached_property
    def row_names(self) -> list[str]:
        """The names are made late, when the records of the matrix have been freed."""
        return names_in(self.sections.scanner.rows)

    @cached_property
    def column_names(self) -> list[str]:
        return names_in(self.sections.scanner.columns)

    def doubt(self, line: Any, message: str) -> None:
        self.doubts.append(f"{self.sections.path}, line {line}: {message}")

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
            variable_names=self.column_names,
            row_names=[self.row_names[row] for row in self.kept_rows.tolist()],
        )
        result = with_quadratic_rows(problem, quadratic_rows) if quadratic_rows else problem
        objective = self.row_names[self.objective_row] if self.objective_row >= 0 else NO_NAME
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
            chosen = self.choose("objective", [self.row_names[row] for row in free_rows])
            return -1 if chosen is None else self.row_names.index(chosen)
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
            self.doubt(line, "maximising, as this comment says; other solvers may ignore it and minimise")
        return maximize

    def require_finite(self, records: Records) -> None:
        bad = records[~np.isfinite(records["value"])]
        if bad.size:
            raise self.sections.error(bad["line"][0], "a coefficient must be finite")

    def require_no_overflow(self, matrix: Any, records: Records) -> None:
        """Refuse a matrix in which adding up the records' values has overflowed."""
        if not np.isfinite(matrix.data).all():
            line = records["line"][np.argmax(np.abs(records["value"]))]
            raise self.sections.error(line, "coefficients as large as this one overflow when they are added")

    def refuse_discrete(self, records: Records, column_field: str, kind: str) -> None:
        if records.size and not self.relax:
            name = self.column_names[records[column_field][0]]
            raise self.sections.error(records["line"][0], discrete_refusal(name, kind))

    def check_lone_words(self, records: Records) -> None:
        """A word alone on an indented line declares a column, but it may be a misspelt header.

        The lines after a misspelt RHS or RANGES then read as sound columns, and the model would be silently wrong.
        """
        rows = records["second"]
        lone = records[:-1][(rows[:-1] == NO_ROW) & (rows[1:] != NO_ROW)]
        bounded = np.frombuffer(self.sections.parts.get(("BOUNDS", b""), b""), records.dtype)["second"]
        lone = lone[~np.isin(lone["first"], np.r_[bounded, records["first"][rows != NO_ROW]])]
        for column, line in zip(lone["first"].tolist(), lone["line"].tolist(), strict=True):
            if section := self.sections.resembled_section(name := self.column_names[column]):
                way_out = "If it is a column, give it an entry, which may be 0."
                raise self.sections.error(line, f"{name!r} is not a section. Did you mean {section!r}? {way_out}")
        if lone.size and "RHS" not in self.sections.opened:
            name = self.column_names[lone["first"][-1]]
            self.doubt(lone["line"][-1], f"{name!r} is read as a column without entries, and there is no RHS section")

    def read_columns(self) -> tuple[Vector, "sp.csc_array[np.float64]"]:
        records = self.sections.take("COLUMNS")
        self.require_finite(records)
        self.refuse_discrete(records[records["kind"] != 0], "first", "integer")
        if (records["second"] < 0).any():
            self.check_lone_words(records)
            records = records[records["second"] >= 0]
        if self.drop_tolerance > 0 and not self.sections.keeps_tiny_entries:
            records = self.without_tiny_entries(records)
        shape = self.row_types.size, self.size
        matrix = compressed(records, shape)
        if matrix.nnz < records.size:
            self.require_no_overflow(matrix, records)
            again = records[first_repeat(records["first"].astype(np.int64) * shape[0] + records["second"])]
            names = f"column {self.column_names[again['first']]!r} in row {self.row_names[again['second']]!r}"
            self.doubt(again["line"], f"{names} is given again; repeated entries are added")
        del records
        cost = matrix[[self.objective_row], :].toarray()[0] if self.objective_row >= 0 else np.zeros(self.size)
        return cost, matrix[self.kept_rows, :]

    def without_tiny_entries(self, records: Records) -> Records:
        values, rows = records["value"], records["second"]
        tiny = (values <= self.drop_tolerance) & (values >= -self.drop_tolerance) & (values != 0)
        if not tiny.any():
            return records
        sizes, largest = np.abs(values), np.zeros(self.row_types.size)
        np.maximum.at(largest, rows, sizes)
        tiny &= (sizes <= TINY_SHARE * largest[rows]) & (self.row_types[rows] != ord("N"))
        if not tiny.any():
            return records
        message = f"{tiny.sum()} entries of at most {self.drop_tolerance:g} are dropped; drop_tolerance=0 keeps them"
        self.doubt(records["line"][tiny][0], message)
        return records[~tiny]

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
                self.doubt(line, f"{section} set {names[1]!r} is ignored; only the first, {names[0]!r}, is read")
        self.chosen[choice] = kept[0] if kept else NO_NAME
        return records[np.isin(sets, [sets[present[name]] for name in kept if name in present])]

    def read_row_values(self, section: str) -> Records:
        records = self.chosen_set(section, self.sections.take(section))
        repeat = first_repeat(records["second"])
        if repeat is not None:
            name = self.row_names[records["second"][repeat]]
            self.doubt(records["line"][repeat], f"{section} of row {name!r} is given again; the last value counts")
        return records

    def read_row_bounds(self) -> tuple[float, tuple[Vector, Vector]]:
        side, lines = np.zeros(len(self.row_names)), np.zeros(len(self.row_names), int)
        sides, ranges = self.read_row_values("RHS"), self.read_row_values("RANGES")
        side[sides["second"]], lines[sides["second"]] = sides["value"], sides["line"]
        self.require_finite(sides[sides["second"] == self.objective_row])
        lower = np.where(self.row_types == ord("L"), -np.inf, side)
        upper = np.where(self.row_types == ord("G"), np.inf, side)
        rows, widths = ranges["second"], ranges["value"]
        types = self.row_types[rows]
        downward = (types == ord("L")) | ((types == ord("E")) & (widths < 0))
        with np.errstate(all="ignore"):
            lower[rows] = np.where(downward, side[rows] - np.abs(widths), side[rows])
            upper[rows] = np.where(downward, side[rows], side[rows] + np.abs(widths))
        if (types == ord("N")).any():
            self.doubt(ranges["line"][types == ord("N")][0], "a range on a row of type N is ignored")
        self.restore_last_digits(lower, upper)
        bounds = lower[self.kept_rows], upper[self.kept_rows]
        bad = self.kept_rows[~((bounds[0] < INFINITE_BOUND) & (bounds[1] > -INFINITE_BOUND))]
        if bad.size:
            raise self.sections.error(lines[bad[0]], f"no finite value satisfies row {self.row_names[bad[0]]!r}")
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
        self.refuse_discrete(records[of_type(records, "BV", "LI", "UI")], "second", "integer")
        self.refuse_discrete(records[of_type(records, "SC", "SI")], "second", "semicontinuous")
        lower, upper = self.default_bounds()
        columns, values = records["second"], records["value"]
        sets_lower = of_type(records, "LO", "LI", "FX", "FR", "MI", "BV")
        sets_upper = of_type(records, "UP", "UI", "FX", "FR", "PL", "BV", "SC", "SI")
        binary, semicontinuous = of_type(records, "BV"), of_type(records, "SC", "SI")
        no_upper = of_type(records, "FR", "PL") | (semicontinuous & (values == 0))
        lower[columns[sets_lower]] = np.select([of_type(records, "FR", "MI"), binary], [-np.inf, 0], values)[sets_lower]
        upper[columns[sets_upper]] = np.select([no_upper, binary], [np.inf, 1], values)[sets_upper]
        self.note_repeated_bounds(records[sets_lower & ~of_type(records, "FR", "MI")], "lower")
        self.note_repeated_bounds(records[sets_upper & ~no_upper], "upper")
        negative = records[
            sets_upper & (upper[columns] < 0) & (lower[columns] == 0) & ~np.isin(columns, columns[sets_lower])
        ]
        if negative.size:
            lower[negative["second"]] = -np.inf
            name = self.column_names[negative["second"][0]]
            self.doubt(negative["line"][0], f"column {name!r} has a negative upper bound, so its lower one is -inf")
        lower[columns[semicontinuous]] = np.minimum(lower[columns[semicontinuous]], 0.0)
        lower = uncrossed(lower, upper)
        crossed = records[leaves_no_room(lower, upper)[columns]]
        if crossed.size:
            column = crossed["second"][-1]
            sides = f"lower {lower[column]:g}, upper {upper[column]:g}"
            raise self.sections.error(
                crossed["line"][-1], f"the bounds of column {self.column_names[column]!r} leave no room: {sides}"
            )
        return (lower, upper), self.read_start(starts, lower, upper) if starts.size else None

    def default_bounds(self) -> tuple[Vector, Vector]:
        lower = self.choices.lower_bound or 0.0
        upper = math.inf if self.choices.upper_bound is None else self.choices.upper_bound
        if leaves_no_room(lower, upper):
            raise InputError(f"the SPECS file's default bounds leave no room: lower {lower:g}, upper {upper:g}")
        self.chosen |= {"lower_bound": lower, "upper_bound": upper}
        return np.full(self.size, lower), np.full(self.size, upper)

    def note_repeated_bounds(self, records: Records, side: str) -> None:
        repeat = first_repeat(records["second"])
        if repeat is not None:
            name = self.column_names[records["second"][repeat]]
            self.doubt(records["line"][repeat], f"the {side} bound of column {name!r} is given again; the last counts")

    def read_start(self, records: Records, lower: Vector, upper: Vector) -> Vector:
        """As in MINOS, LO and UP start a column on that bound, and the other types at their value."""
        self.require_finite(records)
        columns, start = records["second"], np.zeros(self.size)
        choices = [of_type(records, "LO"), of_type(records, "UP")]
        start[columns] = np.select(choices, [lower[columns], upper[columns]], records["value"])
        return np.clip(np.where(np.isfinite(start), start, 0.0), lower, upper)

    def read_quadratics(self) -> tuple[Any, dict[int, Any]]:
        """Return the objective's Hessian, or None, and the Hessians of the quadratic rows by row number."""
        hessians: dict[int, Any] = {}
        for section, name in [key for key in self.sections.parts if key[0].startswith("Q")]:
            records = self.sections.take(section, name)
            self.require_finite(records)
            row = self.sections.scanner.rows.number_of(name) if name else self.objective_row
            whole = section in ("QMATRIX", "QCMATRIX")
            matrix = self.whole_matrix(section, records) if whole else self.mirrored_triangle(section, records)
            hessians[row] = hessians.get(row, 0) + (2.0 * matrix if section == "QCMATRIX" else matrix)
            self.require_no_overflow(hessians[row], records)
        objective = hessians.pop(self.objective_row, None)
        return objective, {int(self.row_numbers[r]): h for r, h in hessians.items() if self.row_types[r] != ord("N")}

    def square_matrix(self, section: str, records: Records) -> Any:
        matrix = sp.csc_array((records["value"], (records["first"], records["second"])), shape=(self.size, self.size))
        if matrix.nnz < records.size:
            repeat = first_repeat(records["first"].astype(np.int64) * self.size + records["second"])
            self.doubt(records["line"][repeat], f"an entry of {section} is given again; repeated entries are added")
        return matrix

    def whole_matrix(self, section: str, records: Records) -> Any:
        matrix = self.square_matrix(section, records)
        if (matrix != matrix.T).nnz:
            self.doubt(records["line"][0], f"{section} is not symmetric; it is averaged with its transpose")
        return 0.5 * matrix + 0.5 * matrix.T

    def mirrored_triangle(self, section: str, records: Records) -> Any:
        """Each entry stands for its mirror image too. A mirror image that is written out must agree."""
        first, second = records["first"].astype(np.int64), records["second"].astype(np.int64)
        matrix = self.square_matrix(section, records)
        echoes = (first > second) & np.isin(first * self.size + second, second * self.size + first)
        if echoes.any():
            rows, columns, lines = first[echoes], second[echoes], records["line"][echoes]
            differs = np.ravel(matrix[rows, columns] != matrix[columns, rows])
            if differs.any():
                raise self.sections.error(lines[differs][0], f"{section} gives this entry's mirror image another value")
            self.doubt(lines[0], f"{section} lists both triangles; each pair is counted once")
            matrix = self.square_matrix(section, records[~echoes])
        return matrix + (matrix.T - sp.diags_array(matrix.diagonal()))
