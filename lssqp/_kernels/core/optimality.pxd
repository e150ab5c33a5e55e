cimport cython

from .pattern cimport Pattern


cdef struct Levels:
    # One residual against four sizes. The first three mean the same in any units.
    double local    # against what the functions do near the point
    double overall  # against that plus a small part of what they did on the way
    double tight    # as `overall`, with a smaller share of the local size: what a solver aims for
    double user     # against 1 in the user's units, or the variable's own terms
    double worst    # not relative to anything: the scaled residual whose `tight` or `user` level is the highest
    double extent   # the travel of that variable or the reach of that row, in scaled units


@cython.final
cdef class Residuals:
    cdef Levels violation, optimality           # the highest over the rows, and over the variables
    cdef readonly bint is_feasible, is_optimal  # the verdict on the point
    cdef readonly double shortfall              # how many times the `tight` and `user` levels exceed the tolerances
    cdef readonly double feasibility_residual, optimality_residual  # as a Result reports them
    cdef readonly double largest_violation      # in the user's units
    cdef readonly double scaled_violation       # in scaled units
    cdef readonly double scaled_optimality      # the largest dual times its room, in scaled units
    cdef readonly double gap                    # Σ |dual| room over the finite rooms, in scaled units
    cdef readonly double stationarity           # as `optimality.local`, but trusting multipliers of any size
    cdef readonly double conflict               # the largest violation, relative to the furthest reach of its row
    cdef readonly double blur                   # the error in the scaled Lagrangian that the rounding of x explains
    cdef readonly double margin                 # within which the scaled objective is not known to differ from another
    cdef readonly list blind                    # the variables with no slope, and no curvature or no room to show it
    cdef readonly bint is_unexplored            # whether any of them is on a bound or has never moved
    cdef readonly double doubt                  # the largest error of a differenced reduced cost, relative to its size
    cdef readonly object reduced_costs, terms   # of each variable's equation, in scaled units


@cython.final
cdef class Yardstick:
    cdef double derivative_noise  # of a given Jacobian that is itself differenced, relative to each row
    cdef double feasibility_tolerance, optimality_tolerance
    # These are in the user's units, so that they outlive a change of scales. Each has an entry a variable:
    cdef readonly object travel      # the furthest that it has been from its start
    cdef readonly object variation   # how much its reduced cost would change over the travel, at the present curvature
    cdef readonly object objective_variation  # the same for its derivative of the objective alone
    cdef readonly object rounding    # how much its reduced cost would change over |x|, at the present curvature
    cdef readonly object work        # the most that one step along it has changed its terms of the Lagrangian
    cdef public object error         # of its differenced derivatives; or None
    cdef readonly object row_reach   # an entry a row: the furthest reach that it has had
