"""The rule for a trust region's radius, from the ratio of the actual decrease to the predicted one."""

ACCEPTED = 1e-4  # the least ratio at which the step is taken
POOR, GOOD = 0.1, 0.7  # The radius shrinks below the first ratio, and may grow from the second.


def new_radius(radius: float, step_size: float, ratio: float) -> float:
    if ratio >= GOOD:
        return max(radius, 2.5 * step_size)
    return radius if ratio >= POOR else 0.4 * min(radius, step_size)
