"""The folder of a batch, which docs/batches.md describes.

Read store, which is a folder's contents in memory, and then writer, which adds to them. blocks is the stored form of
the cases, and journal lists the finished ones. summary makes the table that users see, and version1 reads the folders
of the first release.
"""
