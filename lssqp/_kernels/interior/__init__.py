"""The interior-point method for linear programs, and its crossover to a basis.

Read central_path, which takes its steps with normal_equations. pushes then moves its solution to a vertex.
foreign_factor lets a library's Cholesky factor stand in for our own.
"""
