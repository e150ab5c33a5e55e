"""The `lssqp` command: arguments and display only."""
