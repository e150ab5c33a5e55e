"""Presolve for linear and quadratic programs, and the postsolve that restores a point, multipliers and a basis.

Read reducible first: the problem as it shrinks, and the few steps that may change it. postsolve undoes those steps.
The rules decide which steps are safe: row_rules, column_rules, substitution, parallel and dependent. passes runs them.
remainder hands what is left to a solver, and its solution to postsolve.
"""
