"""One entry for every table that users bring."""

from pathlib import Path

from mechrel.files.delimited import parse_table
from mechrel.files.table import Table
from mechrel.files.text import read_text

LARGEST_TABLE = 100_000_000


def read_table(path: Path, *, decimal: str | None = None) -> Table:
    return parse_table(read_text(path, largest=LARGEST_TABLE), path, decimal)
