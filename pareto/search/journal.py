"""Where finished subproblems are kept, so that a later run need not solve them again."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np


class Journal(Protocol):
    """Belongs to one problem and one plan. Keys are short and safe as file names."""

    def load(self) -> Mapping[str, Mapping[str, np.ndarray]]: ...

    def record(self, key: str, arrays: dict[str, np.ndarray]) -> None:
        """Store an entry whole or not at all. Called from several threads."""
