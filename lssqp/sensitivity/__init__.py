"""How a solution moves with the data of its problem.

derivatives has the public classes. conditions holds the optimality conditions on the working set, and their factor.
"""
