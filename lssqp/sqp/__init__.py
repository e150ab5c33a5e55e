"""The line-search SQP method."""
