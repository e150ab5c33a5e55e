"""The files of MINOS and SNOPT.

specs reads option files. basis_file reads and writes bases.
"""
