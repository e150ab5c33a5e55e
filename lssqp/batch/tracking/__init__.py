"""What a model uses, so that a batch never mixes the results of two versions of it.

A *use* has a key, which is its kind and its name, and a digest of its contents:

- `value:GRAVITY`: the model itself, or a function, class or constant that is pickled with it.
- `package:aero`: an installed package that the model imports.
- `module:aero/lift.py`: a module that is not installed, by its path below an entry of `sys.path`.
- `file:table.csv`: any other file that the model has read.
- `declared:winds`: a file or folder that the user has named.

A file that the model itself writes has the digest None.

Read origin, which turns paths into keys and back. sources and values find the uses that show in the code before a
run, and watch finds the rest as a worker runs it.
"""
