"""A nonlinear problem as the solvers see it.

Read functions (checked and counted calls), evaluator (derivatives, given or not), form (the scaled standard form)
and nonlinear_scaling. differences, difference_steps, hessian_differences, detection and derivative_check serve the
evaluator. quadratic_rows, extension and casadi_functions make Problems from other descriptions.
"""
