"""Solves nonlinear problems.

Read driver (which method), start and linear_rows (the first point), sqp/ (the default method), verdict (when to
stop), recovery (what to do when a method fails) and results. loop is the base of every method, and record keeps
what outlives a restart. hessians/ has the Hessian models, and methods/ the methods of the other four papers.
detecting repeats a solve whose Jacobian's pattern has grown.
"""
