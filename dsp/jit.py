"""The one way in which hot loops are compiled."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# No kernel is called from C, and without that entry point each is quicker to compile and to load.
_compiler = partial(numba.njit, cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)


def kernel(function: Function) -> Function:
    """Compile with numba: cached on disk, and free of the GIL, so that no thread has to wait."""
    return cast(Function, _compiler()(function))


def fast_kernel(function: Function) -> Function:
    """Compile like `kernel`, and let sums be reordered so that they vectorise. NaN stays NaN."""
    return cast(Function, _compiler(fastmath={"reassoc", "contract", "arcp", "nsz"})(function))
