def solve_nonlinear(p,r): pass
