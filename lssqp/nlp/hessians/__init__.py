"""Models of the Hessian of the Lagrangian, each a subclass of sqp.hessian_model.HessianModel.

Read choice, and then any of second_order (exact or differenced), bfgs and reduced (the thesis's).
evaluated computes the Hessian that second_order and the barrier phase share.
"""
