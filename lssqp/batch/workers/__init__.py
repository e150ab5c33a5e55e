"""Where cases run.

Read executor, which is what a sweep asks of any workers. local runs cases on this machine, and cluster on the workers
of Dask, each of which keeps a site with the model's files. Both put every case in a child process, whose other end
is serve. guard ends that process, and all that it has started, when its parent dies.
"""
