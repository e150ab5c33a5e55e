"""The KKT matrix of a working set, and its sparse LDLᵀ factors.

Read system first: it assembles the matrix and borders it when the working set changes. primal_dual forms the barrier
phase's equations on it. fill orders the matrix, by pairs if need be, and supernodes is the symbolic factorisation.
There are two numerical ones, each a sparse_factor: ldl has static pivots, and multifrontal chooses them in each front
of a tree.
"""
