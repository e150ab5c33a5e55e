"""This package reads and writes files. Each family of formats has a folder: mps, nl, minos and stored.

Read reading (which format is this?) and source (any file as lines of text) first. atomic, tables and writable_names
serve the writers. report writes a solution by name, and script loads a model that is written in Python.
"""
