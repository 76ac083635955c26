"""The built-in parts, by name."""

import importlib

from mechrel.errors import require_known
from mechrel.parts.definition import DEFINITIONS, Definition

NAMES = ("chain_link",)
"""Each is a function in `mechrel.parts`."""


def definition_of(name: str) -> Definition:
    require_known(name, NAMES, "part")
    return DEFINITIONS[getattr(importlib.import_module("mechrel.parts"), name)]
