"""The methods of the other four papers. docs/methods.md says which suits which problem.

For any constraints: sl1qp, then slqp, with their trust region's rule in radius. For equalities: their base in
equality, then truncated, piecewise and funnel, which use decomposition, projection, products and inverse_bfgs.
"""
