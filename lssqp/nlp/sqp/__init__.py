"""Line-search SQP, the method of the thesis.

Read algorithm first: it is the whole iteration. Its parts are subproblem, merit, line_search and elastic, and it
sees the Hessian through hessian_model. quadratic_loop holds its state, and saddle leaves a saddle point.
acceptance has the other tests of a trial point, which use the exact penalty function in penalty.
"""
