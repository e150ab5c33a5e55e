"""Lets Python find the Cython modules, which setup.py links into this one library (see PEP 489).

One library loads faster than sixty, and a first solve touches far fewer pages of it.
"""

import sys
from importlib.machinery import ExtensionFileLoader
from importlib.util import spec_from_file_location

cdef extern from *:
    """
    #define LSSQP_QUOTED(...) #__VA_ARGS__
    #define LSSQP_TEXT(...) LSSQP_QUOTED(__VA_ARGS__)
    """
    const char* MODULES "LSSQP_TEXT(LSSQP_MODULES)"


class Finder:
    names = frozenset(MODULES.decode().split(","))

    def find_spec(self, name, path, target=None):
        if name not in self.names:
            return None
        return spec_from_file_location(name, __file__, loader=ExtensionFileLoader(name, __file__))


sys.meta_path.insert(0, Finder())
