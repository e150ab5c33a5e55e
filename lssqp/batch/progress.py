"""The progress bar."""

import sys
from collections import Counter
from typing import Any, Self

SECONDS_ON_A_TERMINAL, SECONDS_IN_A_FILE = 0.2, 10.0  # between updates


class Progress:
    def __init__(self, counts: Counter[str], open_cases: int, is_shown: bool) -> None:
        self.counts = counts
        self.bar: Any = None
        if is_shown:
            from tqdm import tqdm

            interval = SECONDS_ON_A_TERMINAL if sys.stderr.isatty() else SECONDS_IN_A_FILE
            done = counts.total()
            self.bar = tqdm(total=done + open_cases, initial=done, unit="case", mininterval=interval, miniters=1)

    def count(self, status: str) -> None:
        if self.bar is not None:
            self.counts[status] += 1
            self.bar.set_postfix_str(", ".join(f"{name}={count}" for name, count in self.counts.items()), refresh=False)
            self.bar.update()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.bar is not None:
            self.bar.close()
