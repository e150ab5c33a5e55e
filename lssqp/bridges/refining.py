"""Tolerances that are only wished for.

IPOPT and SciPy's methods also succeed when their steps vanish, so their scripts often ask for a tolerance that
rounding forbids. A bridge therefore solves to our default tolerance first, and then refines towards the tighter one.
"""

import dataclasses
from typing import Any

from ..options import Options
from ..result import Result, Status, summed_counts
from ..run import Callback
from ..solve import solve

TOLERANCES = ("feasibility_tolerance", "optimality_tolerance")
REFINING_ITERATIONS = 50  # From an optimum, a solve that needs more than these is held up by rounding.


def refined(problem: Any, first: Result, options: Options, wish: dict[str, Any], callback: Callback | None) -> Result:
    """Go on from an optimum with the tolerances in `wish`. If they cannot be met it stands, and its message says so."""
    if not wish or not first.success:
        return first
    left = {
        "major_iterations": min(options.major_iterations - first.major_iterations, REFINING_ITERATIONS),
        "time_limit": max(options.time_limit - first.seconds, 0.0),
    }
    second = solve(problem, options, warm_start=first, callback=callback, **left, **wish)
    totals: dict[str, Any] = summed_counts(first, second) | {"seconds": first.seconds + second.seconds}
    if second.success or second.status is Status.INTERRUPTED:
        return dataclasses.replace(second, **totals)
    message = f"{first.message} to {options.optimality_tolerance:g}; {min(wish.values()):g} could not be reached"
    return dataclasses.replace(first, message=message, **totals)
