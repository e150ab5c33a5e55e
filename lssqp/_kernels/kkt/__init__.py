"""The KKT matrix of a working set, and its sparse LDLᵀ factor.

Read system first: it assembles the matrix and borders it when the working set changes. supernodes is the
symbolic factorisation and ldl the numerical one. fill bounds the size of a factor before it is ordered.
"""
