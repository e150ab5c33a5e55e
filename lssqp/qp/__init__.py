"""Drives the kernels on a linear or quadratic program.

Read program (from the user's data to a checked result) and its base scaled_program. linear chooses a simplex
method. strategy says how a QP is attacked and solver carries that out, with the sparse factor set up by
factorisation. certificates and curvature check the outcome, and ranging analyses an optimal basis.
"""
