"""The Cython kernels: linear algebra, and the loops over minor iterations, which run without the GIL.

Read the folders in this order; each imports only those before it: core, basis, hessians, kkt, presolve, simplex,
interior, qp. `text` scans model files, and needs only `core`.
"""
