"""Lets models of SciPy, CasADi and OpenMDAO use lssqp. Nothing here is imported before it is used.

Each bridge is read from its entry: scipy_minimize, casadi_problem or openmdao_driver. The other files with that
prefix translate the model and the result. foreign_options translates the options of IPOPT and SNOPT, for the
OpenMDAO driver and for the command that Pyomo calls. refining meets tight tolerances where it can, for all of those.
"""
