"""CPLEX's LP format.

reader turns the records of the compiled parser into a problem, and writer writes one.
"""
