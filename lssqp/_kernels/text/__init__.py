"""The inner loop of the MPS reader.

Read mps_scanner, which turns lines into numeric records, and then names, which numbers the rows and columns.
"""
