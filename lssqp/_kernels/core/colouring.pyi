from ...arrays import Indices
from .pattern import Pattern

def colour_columns(pattern: Pattern) -> Indices: ...
