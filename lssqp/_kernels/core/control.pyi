from collections.abc import Callable
from enum import IntEnum

from .clock import Clock

class Outcome(IntEnum):
    RUNNING = 0
    OPTIMAL = 1
    FEASIBLE = 2
    STATIONARY = 3
    INFEASIBLE = 4
    UNBOUNDED = 5
    NONCONVEX = 6
    ITERATION_LIMIT = 7
    TIME_LIMIT = 8
    STALLED = 9
    LOST_FEASIBILITY = 10
    CROWDED = 11
    STOPPED = 12
    OVER_BUDGET = 13

class Control:
    clock: Clock
    iterations: int
    iteration_limit: int
    budget: float
    feasibility_tolerance: float
    optimality_tolerance: float
    elastic_rows: int
    elastic_weight: float
    multiple_pricing: int
    early_termination: bool
    convex_only: bool
    monitor: Callable[[], bool] | None
    next_report: int
    def __init__(self, clock: Clock) -> None: ...
