"""A problem as the solvers see it: standard form, scaling, counted evaluation and differences."""
