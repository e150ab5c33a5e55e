"""The quadratic sections of an MPS file, as symmetric matrices."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..records import Records, first_repeat
from .sections import Sections


def read_hessians(sections: Sections, objective_row: int) -> dict[int, Any]:
    """Return each Hessian by the number of its row in the ROWS section. QCMATRIX has no factor ½, so it is doubled."""
    hessians: dict[int, Any] = {}
    for section, name in [key for key in sections.parts if key[0].startswith("Q")]:
        records = sections.take(section, name)
        sections.require_finite(records)
        row = sections.scanner.rows.number_of(name) if name else objective_row
        read = whole_matrix if section in ("QMATRIX", "QCMATRIX") else mirrored_triangle
        matrix = read(sections, section, records)
        hessians[row] = hessians.get(row, 0) + (2.0 * matrix if section == "QCMATRIX" else matrix)
        sections.require_no_overflow(hessians[row], records)
    return hessians


def square_matrix(sections: Sections, section: str, records: Records) -> Any:
    size = sections.scanner.columns.count
    matrix = sp.csc_array((records["value"], (records["first"], records["second"])), shape=(size, size))
    if matrix.nnz < records.size:
        repeat = first_repeat(records["first"].astype(np.int64) * size + records["second"])
        sections.doubt(records["line"][repeat], f"an entry of {section} is given again; repeated entries are added")
    return matrix


def whole_matrix(sections: Sections, section: str, records: Records) -> Any:
    matrix = square_matrix(sections, section, records)
    if (matrix != matrix.T).nnz:
        sections.doubt(records["line"][0], f"{section} is not symmetric; it is averaged with its transpose")
    return 0.5 * matrix + 0.5 * matrix.T


def mirrored_triangle(sections: Sections, section: str, records: Records) -> Any:
    """Each entry stands for its mirror image too. A mirror image that is written out must agree."""
    size = sections.scanner.columns.count
    first, second = records["first"].astype(np.int64), records["second"].astype(np.int64)
    matrix = square_matrix(sections, section, records)
    echoes = (first > second) & np.isin(first * size + second, second * size + first)
    if echoes.any():
        rows, columns, lines = first[echoes], second[echoes], records["line"][echoes]
        differs = np.ravel(matrix[rows, columns] != matrix[columns, rows])
        if differs.any():
            raise sections.error(lines[differs][0], f"{section} gives this entry's mirror image another value")
        sections.doubt(lines[0], f"{section} lists both triangles; each pair is counted once")
        matrix = square_matrix(sections, section, records[~echoes])
    return matrix + (matrix.T - sp.diags_array(matrix.diagonal()))
