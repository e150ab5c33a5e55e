"""The COLUMNS section of an MPS file. In its records `first` is the column, and `second` the row."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ..._kernels.text.mps_scanner import NO_ROW
from ..records import Records, first_repeat
from .sections import Sections

TINY_SHARE = 1e-4  # An entry above this share of its row's largest is never dropped: the row may be in small units.


def summed_matrix(sections: Sections, records: Records) -> "sp.csc_array[np.float64]":
    """Return the matrix of all the rows, those of type N too. Repeated entries are added, with a warning."""
    shape = sections.scanner.rows.count, sections.scanner.columns.count
    matrix = compressed(records, shape)
    if matrix.nnz < records.size:
        sections.require_no_overflow(matrix, records)
        again = records[first_repeat(records["first"].astype(np.int64) * shape[0] + records["second"])]
        names = f"column {sections.column_names[again['first']]!r} in row {sections.row_names[again['second']]!r}"
        sections.doubt(again["line"], f"{names} is given again; repeated entries are added")
    return matrix


def compressed(records: Records, shape: tuple[int, int]) -> "sp.csc_array[np.float64]":
    """A file nearly always keeps each column's entries together, and then they need no sorting."""
    columns = records["first"]
    if (columns[1:] < columns[:-1]).any():
        return sp.csc_array((records["value"], (records["second"], columns)), shape=shape)
    starts = np.searchsorted(columns, np.arange(shape[1] + 1, dtype=np.intc)).astype(np.intc)
    matrix = sp.csc_array((records["value"].copy(), records["second"].copy(), starts), shape=shape)
    matrix.sum_duplicates()
    return matrix


def check_lone_words(sections: Sections, records: Records) -> None:
    """A word alone on an indented line declares a column, but it may be a misspelt header.

    The lines after a misspelt RHS or RANGES then read as sound columns, and the model would be silently wrong.
    """
    rows = records["second"]
    lone = records[:-1][(rows[:-1] == NO_ROW) & (rows[1:] != NO_ROW)]
    bounded = np.frombuffer(sections.parts.get(("BOUNDS", b""), b""), records.dtype)["second"]
    lone = lone[~np.isin(lone["first"], np.r_[bounded, records["first"][rows != NO_ROW]])]
    for column, line in zip(lone["first"].tolist(), lone["line"].tolist(), strict=True):
        if section := sections.resembled_section(name := sections.column_names[column]):
            way_out = "If it is a column, give it an entry, which may be 0."
            raise sections.error(line, f"{name!r} is not a section. Did you mean {section!r}? {way_out}")
    if lone.size and "RHS" not in sections.opened:
        name = sections.column_names[lone["first"][-1]]
        sections.doubt(lone["line"][-1], f"{name!r} is read as a column without entries, and there is no RHS section")


def without_tiny_entries(sections: Sections, records: Records, row_types: NDArray[Any], tolerance: float) -> Records:
    values, rows = records["value"], records["second"]
    tiny = (values <= tolerance) & (values >= -tolerance) & (values != 0)
    if not tiny.any():
        return records
    sizes, largest = np.abs(values), np.zeros(row_types.size)
    np.maximum.at(largest, rows, sizes)
    tiny &= (sizes <= TINY_SHARE * largest[rows]) & (row_types[rows] != ord("N"))
    if not tiny.any():
        return records
    message = f"{tiny.sum()} entries of at most {tolerance:g} are dropped; drop_tolerance=0 keeps them"
    sections.doubt(records["line"][tiny][0], message)
    return records[~tiny]
