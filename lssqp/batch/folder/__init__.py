"""The folder of a batch, which docs/batches.md describes.

Read store, which is a folder's contents in memory, and then writer, which adds to them. journal reads the list of
finished cases, summary makes the table that users see, and version1 reads the folders of the first release.
"""
