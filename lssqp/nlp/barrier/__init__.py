"""The cold-start phase: one Newton step on a barrier problem for each linearisation, until SQP can finish.

Read phase, which is the iteration. It takes its steps from newton, judges them by filter_search, and turns to
restoration when none is acceptable.
"""
