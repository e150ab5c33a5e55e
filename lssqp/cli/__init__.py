"""The `lssqp` command: arguments and display only.

Read main, and then the command that it calls: solve, batch, plot or ampl. models and settings parse what they share.
"""
