"""The active-set QP solver.

Read active_set (the entry), descent (the loop) and release (its pricing). The loop solves on its working set
through subspace: either reduced_space, with the dense factor in cholesky, or full_space. semismooth and interior
are the two ways to guess a working set, on the base in guess. reduced_hessian is the thesis's Hessian operator.
"""
