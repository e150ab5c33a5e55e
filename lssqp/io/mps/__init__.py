"""MPS and QPS files.

Read sections (from text to records), builder (from records to a problem) and writer.
"""
