"""The Python face of the active-set kernels."""
