"""The choice of method, and those beside line-search SQP. All share its form, its restarts and its final check."""
