"""MPS and QPS files.

Read sections (from text to records), builder (from records to a problem) and writer. choices holds what a SPECS file
may decide about the reading.
"""
