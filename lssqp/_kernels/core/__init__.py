"""What every kernel builds on.

Memory and time: buffers, checks, clock, control. Vectors: blas, dense, vector, count_lists and, on NumPy arrays,
elementwise and norms. Sparse matrices: pattern, then matrix. On top of those: scales, colouring, optimality.
"""
