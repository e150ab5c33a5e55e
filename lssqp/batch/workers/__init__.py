"""Where cases run.

Read local, which runs a sweep on this machine, and then cluster, which runs it on Dask's workers. A Dask worker keeps
the model's files in a site. Either way a case runs in a process of its own, which child starts and serve runs in. guard
ends that process, and all that it has started, when its parent dies.
"""
