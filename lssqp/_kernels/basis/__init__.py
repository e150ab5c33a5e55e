"""The basis manager of MINOS and the thesis: the partition A = (B S N), and solves with B.

Read manager first. lu solves with its factors and updates them, and triangle stores them. markowitz computes them: it
extends the state in elimination, and leaves its first steps to singletons and its largest to dense_front.
bounds holds the working bounds of the variables, and crash finds a first basis.
"""
