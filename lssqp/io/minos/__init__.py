"""The files of MINOS and SNOPT.

specs reads option files. keywords says what each of their lines means, and changes applies those that change the
problem. basis_file reads bases, and basis_writer writes them.
"""
