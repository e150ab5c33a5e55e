"""The BOUNDS section of an MPS file. In its records `kind` is the type of the bound, and `second` the column."""

import numpy as np
from numpy.typing import NDArray

from ..._kernels.text.mps_scanner import BOUND_TYPES
from ...arrays import Vector
from ..records import Records, crossing_refusal, first_repeat, leaves_no_room, uncrossed
from .sections import Sections

INTEGER_TYPES = ("BV", "LI", "UI")
SEMICONTINUOUS_TYPES = ("SC", "SI")


def of_type(records: Records, *types: str) -> NDArray[np.bool_]:
    return np.isin(records["kind"], [BOUND_TYPES.index(name) for name in types])


def column_bounds(sections: Sections, records: Records, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    """Apply the records to the default bounds, in place. Integer and semicontinuous columns get their relaxation."""
    columns, values = records["second"], records["value"]
    sets_lower = of_type(records, "LO", "LI", "FX", "FR", "MI", "BV")
    sets_upper = of_type(records, "UP", "UI", "FX", "FR", "PL", "BV", *SEMICONTINUOUS_TYPES)
    binary, semicontinuous = of_type(records, "BV"), of_type(records, *SEMICONTINUOUS_TYPES)
    no_lower = of_type(records, "FR", "MI")
    no_upper = of_type(records, "FR", "PL") | (semicontinuous & (values == 0))
    lower[columns[sets_lower]] = np.select([no_lower, binary], [-np.inf, 0], values)[sets_lower]
    upper[columns[sets_upper]] = np.select([no_upper, binary], [np.inf, 1], values)[sets_upper]
    note_repeats(sections, records[sets_lower & ~no_lower], "lower")
    note_repeats(sections, records[sets_upper & ~no_upper], "upper")

    keeps_zero_below = (lower[columns] == 0) & ~np.isin(columns, columns[sets_lower])
    negative = records[sets_upper & (upper[columns] < 0) & keeps_zero_below]
    if negative.size:
        lower[negative["second"]] = -np.inf
        name = sections.column_names[negative["second"][0]]
        sections.doubt(negative["line"][0], f"column {name!r} has a negative upper bound, so its lower one is -inf")
    lower[columns[semicontinuous]] = np.minimum(lower[columns[semicontinuous]], 0.0)

    lower = uncrossed(lower, upper)
    crossed = records[leaves_no_room(lower, upper)[columns]]
    if crossed.size:
        column = crossed["second"][-1]
        message = crossing_refusal(sections.column_names[column], lower[column], upper[column])
        raise sections.error(crossed["line"][-1], message)
    return lower, upper


def note_repeats(sections: Sections, records: Records, side: str) -> None:
    repeat = first_repeat(records["second"])
    if repeat is not None:
        name = sections.column_names[records["second"][repeat]]
        sections.doubt(records["line"][repeat], f"the {side} bound of column {name!r} is given again; the last counts")


def start_values(sections: Sections, records: Records, lower: Vector, upper: Vector) -> Vector:
    """Read the set INITIAL. As in MINOS, LO and UP start a column on that bound, and the other types at their value."""
    sections.require_finite(records)
    columns, start = records["second"], np.zeros(lower.size)
    choices = [of_type(records, "LO"), of_type(records, "UP")]
    start[columns] = np.select(choices, [lower[columns], upper[columns]], records["value"])
    return np.clip(np.where(np.isfinite(start), start, 0.0), lower, upper)
