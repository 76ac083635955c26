"""The files that a study names, with a record of which were read."""

import hashlib
from pathlib import Path

from mechrel.files.reading import read_table
from mechrel.files.table import Table
from mechrel.study import schema


class Sources:
    def __init__(self, study: Path) -> None:
        self.folder = study.parent
        self.named: dict[str, Path] = {study.name: study}

    def path(self, name: str) -> Path:
        """Relative to the study. A path written on Windows works anywhere."""
        path = self.folder / name.replace("\\", "/")
        self.named[name] = path
        return path

    def table(self, name: str, entry: schema.InFile) -> Table:
        return read_table(self.path(name), sheet=entry.sheet, decimal=entry.decimal)

    def checksums(self) -> dict[str, str]:
        """SHA-256 of each file, so that a report can be tied to its inputs."""
        sums = {}
        for name, path in self.named.items():
            if path.is_file():
                with path.open("rb") as stream:
                    sums[name] = hashlib.file_digest(stream, "sha256").hexdigest()
        return sums
