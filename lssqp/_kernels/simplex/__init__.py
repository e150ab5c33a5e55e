"""The simplex methods, for linear programs and for the feasibility phase of a QP.

Read primal, with its pricing in steepest_edge and its ratio_test. Then dual, with its ratio test in flip_test.
Both use pivot_row.
"""
