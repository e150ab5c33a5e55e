"""Lets models of SciPy, CasADi, AMPL and OpenMDAO use lssqp. Nothing here is imported before it is used."""
