"""This package reads and writes files. Each family of formats has a folder: mps, lp, nl, minos and stored.

Read reading, formats (which format is this?) and source (any file as lines of text) first. records holds what the
model readers share. writing picks a model's writer, and atomic, tables and writable_names serve the writers. report
writes a solution by name, and script loads a model that is written in Python.
"""
