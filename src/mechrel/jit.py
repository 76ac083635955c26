"""Compiled loops. Importing this module loads Numba, which takes most of a second."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import extending, njit, types

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Releases the GIL, and is cached on disk wherever a cache can be written."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    try:
        return cast(Function, njit(function, cache=True, **options))
    except RuntimeError:  # neither the install folder nor the home folder is writable
        return cast(Function, njit(function, **options))


def inlined(function: Function) -> Function:
    return cast(Function, njit(function, inline="always"))


def _reinterpretation(source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return extending.intrinsic(lambda context, value: (target(source), generate))


bits_of: Callable[[float], np.uint64] = _reinterpretation(types.float64, types.uint64)
float_of: Callable[[np.uint64], float] = _reinterpretation(types.uint64, types.float64)
