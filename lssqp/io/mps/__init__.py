"""MPS and QPS files.

Read sections (from text to records) and builder (from records to a problem), which leaves columns, bounds and
quadratics their sections. choices holds what a SPECS file may decide about the reading. writer writes the format.
"""
