"""The plots of a batch.

Read layout, which chooses the panels from what the view shows of the batch. curves draws a quantity against one
parameter, and its histogram; maps draws it over two; and fans draws many trajectories at once.
"""
