"""Warnings travel inside results, so that a number never parts from its caveats."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Code = Literal[
    "extrapolation",
    "surrogate-error",
    "not-converged",
    "several-design-points",
    "no-failures",
    "failed-runs",
    "out-of-range",
    "methods-disagree",
    "budget",
]


@dataclass(frozen=True)
class Caveat:
    """A warning: a fixed `code` for programs, and a `message` for people."""

    code: Code
    message: str

    def about(self, subject: str) -> "Caveat":
        return Caveat(self.code, f"{subject}: {self.message}")

    def to_dict(self) -> dict[str, str]:
        return {"code": self.code, "message": self.message}

    def __str__(self) -> str:
        return f"[{self.code}] {self.message}"


def distinct(caveats: Iterable[Caveat]) -> tuple[Caveat, ...]:
    return tuple(dict.fromkeys(caveats))
