"""Compiled loops. Importing this module loads Numba, which takes most of a second."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Releases the GIL, and is cached on disk wherever a cache can be written."""
    try:
        return cast(Function, njit(function, cache=True, nogil=True, error_model="numpy"))
    except RuntimeError:  # neither the install folder nor the home folder is writable
        return cast(Function, njit(function, nogil=True, error_model="numpy"))


def inlined(function: Function) -> Function:
    return cast(Function, njit(function, inline="always"))
