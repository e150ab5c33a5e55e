"""Where cases run.

Read local, which runs a sweep on this machine, and then cluster, which runs it on the workers of Dask. Each of those
keeps a site with the model's files. Both put every case in a child process, whose other end is serve. guard ends
that process, and all that it has started, when its parent dies.
"""
