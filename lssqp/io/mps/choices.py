"""What an MPS file leaves open and a SPECS file may decide: the objective, the sets and the default bounds."""

import math
from dataclasses import dataclass, fields
from typing import Any

from ...errors import InputError

NO_NAME = "NONE"  # As in MINOS, this asks for no row or set, unless the file has one of that name.
FUNCTION_ONLY = "FUNOBJ"  # MINOS's and SNOPT's own files name this objective when it has no linear part.
KEYWORDS = {
    "objective": "Objective",
    "objective_row": "Objective row",
    "rhs": "RHS",
    "ranges": "Ranges",
    "bounds": "Bounds",
    "lower_bound": "Lower bound",
    "upper_bound": "Upper bound",
}


@dataclass(frozen=True, kw_only=True)
class Choices:
    """A field that is None leaves the choice to the file."""

    objective: str | None = None
    objective_row: int | None = None  # counted from 1
    rhs: str | None = None
    ranges: str | None = None
    bounds: str | None = None
    lower_bound: float | None = None
    upper_bound: float | None = None

    def require_made_in(self, problem: Any) -> None:
        """Refuse a problem that was not read with these choices, since what they would pick is no longer in it.

        The MPS reader leaves what it chose in `_mps_choices`. Any other problem has one objective, whose number as a
        row means nothing, and it meets only the usual default bounds.
        """
        usual = Choices(objective_row=self.objective_row, lower_bound=0.0, upper_bound=math.inf)
        made = getattr(problem, "_mps_choices", usual)
        for name in (field.name for field in fields(self)):
            wanted, found = getattr(self, name), getattr(made, name)
            is_function_only = str(wanted).upper() == FUNCTION_ONLY and found in (None, NO_NAME)
            is_same = found is not None and str(wanted).upper() == str(found).upper()
            if wanted is not None and not is_same and not is_function_only:
                raise InputError(
                    f"the keyword '{KEYWORDS[name]} {wanted}' changes how an MPS file is read, and this problem was "
                    "not read so. Pass specs= to lssqp.read with an MPS file, or remove the keyword."
                )


def chosen_name(wanted: str, names: list[str]) -> str | None:
    """Return the one of `names` that is meant, or None for NO_NAME. Case counts only where it tells two apart."""
    matches = [wanted] if wanted in names else [name for name in names if name.upper() == wanted.upper()]
    if len(matches) == 1:
        return matches[0]
    if wanted.upper() in (NO_NAME, FUNCTION_ONLY):
        return None
    raise LookupError(f"this file has {', '.join(map(repr, names[:10])) or 'none'}")
