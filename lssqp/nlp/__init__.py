"""Solves nonlinear problems.

Read driver (which method), start, linear_rows and prediction (the first point), sqp/ (the default method), barrier/
(its phase for large cold starts), verdict (when to stop), probes (whether that was a minimum), recovery (what to do
when a method fails) and results. loop is the base of every method, attempt holds the one now running, and record keeps
what outlives it. spares passes buffers from one re-solve to the next, and tuning has the thresholds.
hessians/ has the Hessian models, and methods/ the methods of the other
four papers. detecting repeats a solve whose Jacobian's pattern has grown.
"""
