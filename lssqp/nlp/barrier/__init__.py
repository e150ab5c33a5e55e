"""The cold-start phase: one Newton step on a barrier problem for each linearisation, until the working set is known.

Read phase, which is the iteration, and iterate, which holds its point and equations. entry finds the first point,
parameter and free_step choose μ and the step, filter_search judges it, and restoration takes over when none is
acceptable. crossover moves to a point with exact complementarity. tuning has the thresholds.
"""
