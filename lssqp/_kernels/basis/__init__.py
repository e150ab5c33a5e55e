"""The basis manager of MINOS and the thesis: the partition A = (B S N), and solves with B.

Read manager first. Its factors come from markowitz, are stored by triangle, and are solved with and updated
by lu. bounds holds the working bounds of the variables, and crash finds a first basis.
"""
