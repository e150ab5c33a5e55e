"""Models of the Hessian of the Lagrangian."""
