"""AMPL's .nl files, and the .sol files that answer them.

Read tokens, header, segments (from tokens to plain data, with the table in operators), reader and sol.
"""
