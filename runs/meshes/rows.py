"""Rows of numbers as files store them: as text, or in binary with each row's length before it."""

from collections.abc import Iterator

import numpy as np


def text_rows(prefix: str, table: np.ndarray) -> Iterator[bytes]:
    """A line for each row, with the fewest digits that read back exactly."""
    for start in range(0, len(table), 65536):
        rows = table[start : start + 65536].tolist()
        yield "".join(f"{prefix}{' '.join(map(repr, row))}\n" for row in rows).encode()


def counted_rows(table: np.ndarray, count_type: str, item_type: str) -> bytes:
    """Each row as its length followed by its items."""
    records = np.empty(len(table), [("count", count_type), ("items", item_type, table.shape[1])])
    records["count"], records["items"] = table.shape[1], table
    return records.tobytes()
