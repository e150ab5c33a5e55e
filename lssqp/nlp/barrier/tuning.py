"""The thresholds of the barrier phase, in scaled units, each with its reason.

Those of the filter and of the inertia correction follow Wächter and Biegler (2006), where no other reason is given.
"""

# The entry.
PUSH = 0.05  # how far inside its bounds a variable starts; nearer, and the first steps are cut short
ENTRY_BARRIER = 1e-4  # small, so that the way onto the linear rows ends near the user's start
NEAR_GAP = 1e-4  # the first duality gap near a solution: about what a finer mesh or a small change of data moves
NEAR_PUSH = 1.0  # times the root of that μ, at which a gap and its multiplier are central and equal
NEAR_RISE = 10.0  # in place of MOST_RISE there, since a larger μ would lead away from the solution
ENTRY_STEPS = 40  # Each cuts the violation about tenfold once it is long, so more would mean that they jam.
RELAXATION = 1e-9  # of each bound, since the linear rows may hold a variable on it and leave no interior
RELAXED_SHARE = 0.1  # of the tolerance, in a row's own units: the most for its bounds
ON_ROWS = 1e-9  # the violation of the linear rows that the QP allows too
NEARLY_ON_ROWS = 1e-7  # what the relaxed bounds can leave, when the rows allow no interior
FIRST_BARRIER = 0.1  # a tenth of the gradient's size, so that the objective leads from the start
MOST_FIRST_PRODUCT = 100.0  # of a gap and its multiplier; a far bound would else raise μ until the objective is lost
LARGEST_ESTIMATE = 1e3  # Least-squares multipliers beyond this come from nearly dependent rows, and zero is better.

# The inertia.
FIRST_SHIFT = 1e-4  # of a Hessian whose entries are near 1; it rises a hundredfold until one is enough
SHIFT_RISE = 8.0  # quick, since each try is a factorisation
SHIFT_FALL = 3.0  # slower, since the next matrix is much like the last
MOST_SHIFT = 1e20  # With this the step is nothing, so the fault is not the curvature.
EASY_FACTORS = 2  # in a row that succeed at once, before no shift at all is tried again
DEPENDENT_DAMPING = 1e-9  # makes dependent rows solvable, and leaves errors well below the tolerances
INACCURATE = 1e-5  # the remainder of a refined solve at which the pivots, or dependent rows, must be to blame
SAFEST_THRESHOLD = 1e-2  # of the pivots; a higher one only adds delays

# The barrier parameter.
LEAST_BARRIER = 1e-15  # On a fine mesh the terms of one node are so small that a larger μ hides its working set.
LEAST_CENTRING = 1e-2  # of the mean product; a faster fall strands the iterates at the bounds
ERROR_SHARE = 1e-7  # of the error, which μ may not fall below while a shift holds the steps back
MOST_CENTRING = 10.0  # of the mean product, which lets badly centred iterates recover
MOST_RISE = 1e3  # of μ over the first mean product
HISTORY = 4  # A free choice of μ must beat the worst of this many errors, or μ is held fixed.
FIXED_CENTRING = 0.8  # of the mean product, where μ is then held
SOLVED = 10.0  # times μ: the error at which a barrier problem counts as solved
FALL = 0.2  # of a fixed μ, until its power 1.5 is less
BLOCKED_LENGTH = 0.9  # A step that the bounds cut to less than this is blocked.
BLOCKED_RUN = 5  # such steps in a row; one or two follow any sharp fall of μ
DYING_CHANGE = 0.2  # If its last two steps move the objective by less than this of its first two, the run converges.
GAP_SHARE = 10.0  # times the objective's change over that run: the least duality gap, since as much is likely to follow
WORTH_RAISING = 10.0  # the least rise of a fixed μ, since each one empties the filter
DUAL_SPREAD = 1e10  # the most that a bound's multiplier may differ from μ / gap, which bounds the Hessian's error

# The line search.
FRACTION = 0.99  # of a gap or a multiplier that one step may take, until 1 - μ is more
MOST_FRACTION = 0.99999  # With more, one blocked step leaves a gap so small that its multiplier is lost.
LONGEST_STEP = 1.5  # for a trajectory, whose dynamics can change wholly within about one scale of a variable
LONGER_STEP = 0.5  # of the distance from the start, added to that, so that a far solution is still reached soon
MOST_VIOLATION = 1e4  # times the first violation
SMALL_VIOLATION = 1e-4  # times the first; below it a step of descent must lower the objective
LEAST_LENGTH = 1e-8  # The change of the functions is then lost in their rounding.
LEAST_INFEASIBLE_LENGTH = 1e-6  # Restoration does better than shorter steps.
REJECTED_RUN = 5  # first trials that fail in a row, after which the filter's old pairs are taken to be in the way
BRAKED_CUT = 0.2  # of the first trial; a step that is cut to less, by three trials or more, raises the least shift
BRAKE_SHARE = 0.3  # of the shift that would give the length that passed, since it acts only on the flat directions
BRAKE_RISE = 1e3  # the most in one step, since a cut near a solution may be due to rounding alone
BRAKE_FALL = 4.0  # after each step that is not cut
LEAST_BRAKE = 1e-10  # below which it is dropped, so that the last steps are Newton's
JAMMED_LENGTH = 3e-3  # A thousand such steps would gain little more than a digit.
JAMMED_CUT = 0.05  # of the first trial. Steps cut so far despite the brake are long for the rows' sake, and jam too.
JAMMED_RUN = 15  # such steps in a row, away from the rows, show a jam at the bounds that only restoration ends
HOPELESS_RUN = 50  # such steps on the rows, where restoration cannot help
OFF_ROWS = 1e-4  # the violation from which such a jam is put down to the rows

# Restoration.
RESTORING_BARRIER = 0.1  # of the penalty, shared among the bounds, so that the penalty leads
RESTORING_SHIFT = 1e-4  # the first Levenberg-Marquardt term; it follows the success of the steps
RESTORING_STEPS = 200  # Beyond these the elastic QPs of SQP are the better hope.
RESTORED = 0.2  # of the violation on entry; after less, the iterates soon jam again
RESTORED_GROWTH = 4  # of its power at each further jam, so that a conflict is soon followed to its end
RESTORED_BARRIER = 1e-6  # the least μ to go on with, since the point is no longer near a solution
RESTORED_CAP = 100.0  # times the violation on entry: the most that the filter allows afterwards
LEVEL_STEPS, LEVEL_GAIN = 20, 0.01  # At this pace of the violation, all the restoring steps would gain a tenth.
CONFIRMING_GAIN = 0.1  # the same where two coarser meshes were infeasible: all the steps would not halve the violation
LEAST_GAIN = 1e-7  # of the penalty; a step that gains less has reached its minimum
NEGLIGIBLE_BARRIER = 1e-5  # of the penalty: the barrier terms then no longer explain that minimum

# The end.
FIRST_CROSSOVER = 1e-6  # the error from which one Newton step on the working set can reach the tolerances
NEXT_CROSSOVER = 0.1  # of the error at the last try; less, in proportion, if that made more than MOST_CHANGES
CONVERGED = 1e-13  # the error below which further steps only meet rounding
SETTLING_STEPS = 3  # without progress at an acceptable point, which show that rounding has the last word
RESTING_CHANGE = 1e-8  # of the objective: a step's change, and a duality gap, that are far below the tolerance
RESTING_STEPS = (
    15  # in a row with no more than that and no progress, after which SQP is the quicker way to the multipliers
)
PATIENCE = 500  # iterations without progress; a path along a curved valley can take some hundreds
ACTIVE_WEIGHT = 1e6  # holds an active bound, yet keeps multipliers that are not unique near those at hand
INACTIVE_WEIGHT = 1e-8  # the least, which does the same for variables that are not unique
MOST_CHANGES = 40  # to the working set in one round; with more, a barrier step is the quicker way
FEW_CHANGES = 3  # by which a round may exceed the one before without being taken for a cycle
CROSSOVER_ROUNDS = 8  # of changes to the working set; each is a factorisation, as a barrier step is
WRONG_SIGN = 1e-10  # a gap or multiplier more negative than this changes the working set
HARMLESS_SHIFT = 1e-4  # With no more than this, the factor has shown that the point is no saddle.
ROUNDED_GAP = 1e-8  # Closing such a gap moves the rows by far less than their tolerance.
CLEAR_MULTIPLIER = 1e-5  # ten times the usual tolerance, so that no trace of μ is taken for one
ACTIVE_ROW_GAP = 1e-3  # A row is not moved, so it may be further off; the verdict judges what that costs.
