"""The thresholds of the nonlinear solver, each with its reason. Sizes are in scaled units unless they say otherwise.

Those of the residuals are in `_kernels/core/optimality.pyx`, and those of the barrier phase in `barrier/tuning.py`.
"""

# The verdict.
NEAR_SOLUTION = 1e-4  # the error from which Newton's method needs a step or two, so that fine measures begin to count
NEAR_TARGET = 10.0  # times the target's residuals: one more digit is not worth many evaluations
SETTLING_ITERATIONS = 10  # without progress, after which an acceptable point near the target is taken
NEW_LOW = 0.9  # of the least error so far; a smaller gain is no progress, since any slow drift gives one
NOTABLE_DECREASE = 1e-6  # of the gradient: a smaller fall of the objective is within the tolerance
SUBPROBLEM_MARGIN = 0.01  # of the tolerances, so that the QP's own errors do not decide the verdict
UNBOUNDED_SIZE = 1e18  # times the first scale; beyond 1 / ε the start is lost in rounding
DIVERGED_SIZE = 1e30  # the same away from the rows, so that a feasible ray has had many steps to show itself
HARMLESS_DOUBT = 10.0  # times the tolerance: the estimated error of a difference is cautious by about this much
MOST_DOUBT = 1e-2  # With fewer than two digits in a derivative, no verdict can rest on it.
STATIONARY_VIOLATION = 1e-2  # of its terms; the gradient of a violation that is not smooth falls only slowly
CLEAR_CONFLICT = 1e-7  # of the row's reach; a smaller violation may be only the limit of the QP's accuracy

# The start.
FAR_VALUE = 300.0  # From this size on, taking a far origin for a scale costs more than one probe of the derivatives.
BENDING_STEP = 1e-6  # of each value, for that probe: local even for an origin a thousand times the scale
SOON = 1e-2  # of its value: a variable whose derivatives change within this distance is only far from zero
TINY_GRADIENT = 1e-7  # The start may be stationary, so the objective's scale is taken from a point nearby.
PREDICTION_TOLERANCE = 1e-8  # of the QP that predicts a re-solve, as tight as that of the subproblems that follow
LARGEST_DENSE = 150  # variables, up to which a dense BFGS matrix costs less than the rest of an iteration

# The steps of SQP.
SETTLED_STEP = 0.03  # After a whole step this short, its multipliers may pass the test without another QP.
CHORD_STEP = 0.01  # After one this short, the old factor gains two more digits, which usually ends a re-solve.
TRUSTED_ITERATIONS = 10  # without a new low, before the merit function is made as strict as the theory needs
SUBPROBLEM_ATTEMPTS = 4  # a fresh working set, a reset Hessian, and then two stiffer ones
MOST_TRIALS = 25  # of a line search, by when the length is far below USELESS_LENGTH
POLISH_TRIALS = 3  # from an acceptable point, where more would only sample the noise
NO_PROMISE = 1e-8  # of the penalty: an elastic step that predicts less is at a minimum of the violation
LITTLE_PROMISE = 1e-5  # the same, once the line search has failed too
LEAST_PENALTY = 1e-3  # of the gradient; it keeps the rows in view without shortening the steps
LIMIT_PENALTY = 10.0  # of the gradient; it turns the iterates back before the limit on the violation does

# What counts as trouble.
GOOD_LENGTH = 1e-3  # A longer step has moved the point, so a remedy that failed before may work now.
SHORT_LENGTH = 0.5  # A shorter step has lost the fast convergence.
FIRST_SHORT_STEPS = 5  # A few are usual far from a solution.
SHORT_STEPS_GROWTH = 1.3  # of that count, so that the penalties are forgotten only finitely often in effect
TINY_LENGTH = 1e-2  # Such steps away from the rows are the mark of a nearly infeasible subproblem.
TINY_RUN = 3  # of them in a row; one or two can come from a poor Hessian
USELESS_LENGTH = 1e-4  # After a run of tiny steps, one this short counts as none.
STILL_STEP = 1e-13  # the rounding of a QP; if such steps gain nothing, it cannot see what the verdict misses
OUTGROWN_X = 1e3  # The scales were meant for values near 1, and the QP's tolerances have three digits to spare.
OUTGROWN_GRADIENT = 1e6  # the same for a quadratic's gradient
FIRST_PATIENCE = 40.0  # iterations without progress for Newton's method, which seldom needs so many in all
BFGS_PATIENCE = 200.0  # A quasi-Newton model needs about as many steps as it has directions to learn.
BFGS_TERM = 3.0  # times that and the gradients of one differenced Hessian: its iterations in all, progress or not
HOPELESS = 300  # iterations without any gain, after which a method that has no other Hessian model gives up
PATIENCE_GROWTH = 1.5  # at each change of model, so that a slow but steady one gets to finish

# The work that SQP may spend on subproblems before the barrier phase takes over, in operations or in Newton steps.
FREE_WORK = 5e6  # a few milliseconds, within which few evaluations matter more than time
COLD_STEPS = 8.0  # a quarter of what a barrier phase takes, which bounds what is lost
WARM_STEPS = 100.0  # several barrier phases: a warm start that needs more has gone astray
NEW_MESH_STEPS = 20.0  # from another mesh's solution, near which a barrier phase starts and takes about as many
EARLY_ITERATIONS = 30  # as many as a barrier phase takes; what SQP has gained in more is worth keeping
FIRST_STEPS = 3  # of a warm start; if it is still dear after these, they have not found the working set
MOST_BARRIER_RUNS = 3  # SQP can free a barrier phase that is stuck, but after this many it must finish by itself
ALMOST_THERE = 1e-2  # the error within which a barrier phase that ends with no crossover has found the basin
SMALL_WORK = 1e6  # earned by each iteration, for the time that it spends outside the QP
EARNED_STEPS = 4.0  # earned by a whole step, which gains about as much as this many barrier steps

# The remedies.
NEARLY_FEASIBLE = 1e-3  # Below this violation the plain subproblem is likely to be feasible again.
MOST_RESCALES = 4  # Each follows a thousandfold growth, so iterates that need more are running away.
LEAST_SHRINK = 1e-3  # of a variable's scale, when it is taken from a travel that may only have begun
WORTH_REBALANCING = 1e3  # the spread of the changes of scale below which the QP would behave much as before
RESTART_DISTANCES = (0.01, -0.3)  # of each variable's size: off a saddle, and then out of a shallow basin

# The probes of a stationary point.
MOST_PROBES = 5  # restarts, each of which must end lower than the last
REMEMBERED_POINTS = 40  # of the path, to tell which directions it has explored; more would make that test dear
NEGLIGIBLE_STEP = 1e-6  # of the travel; such a step shows rounding, and not that the curvature has fallen
PROBE_DISTANCE = 0.1  # of each variable's size, at which even a cubic term shows above the tolerances
EXPLORED = 1e-5  # of the path's length: a thinner direction may hold nothing but rounding error
CURVATURE_PROBES = 6  # gradients; Lanczos finds an extreme eigenvalue's sign in a few steps
DIFFERENCED_PROBES = 3  # Each costs two evaluations a variable.
FAINT_CURVATURE = 1e-9  # of the gradient: the rounding error of a probe
