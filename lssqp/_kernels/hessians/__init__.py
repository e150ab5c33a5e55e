"""Hessians as operators, and the quasi-Newton updates that build them.

Read hessian (the interface and the sparse kind), dense_hessian, secant (the stored pairs), quasi_newton.
"""
