"""The progress bar."""

import contextlib
import sys
from collections import Counter
from collections.abc import Iterator
from typing import Any

SECONDS_ON_A_TERMINAL, SECONDS_IN_A_FILE = 0.2, 10.0  # between updates


class Progress:
    def __init__(self, counts: Counter[str], open_cases: int) -> None:
        self.counts, self.total = counts, counts.total() + open_cases
        self.bar: Any = None

    @contextlib.contextmanager
    def shown(self) -> Iterator[None]:
        from tqdm import tqdm

        interval = SECONDS_ON_A_TERMINAL if sys.stderr.isatty() else SECONDS_IN_A_FILE
        done = self.counts.total()
        with tqdm(total=self.total, initial=done, unit="case", mininterval=interval, miniters=1) as self.bar:
            yield

    def count(self, status: str) -> None:
        if self.bar is not None:
            self.counts[status] += 1
            self.bar.set_postfix_str(", ".join(f"{name}={count}" for name, count in self.counts.items()), refresh=False)
            self.bar.update()
