"""Drives the kernels on a linear or quadratic program.

Read program (from the user's data to a checked result) and its base scaled_program. presolved shrinks the problem,
and far_bounds leaves out the bounds that stand for none.
linear chooses an LP's method; interior_point is one, with cholmod as its optional factor. quadratic drives a QP:
strategy says how it is attacked and solver carries that out, with the sparse factor set up by factorisation.
certificates and curvature check the outcome, and ranging analyses an optimal basis.
"""
