from typing import Any

import numpy as np

RECORD: np.dtype[Any]

class LineError(Exception): ...
