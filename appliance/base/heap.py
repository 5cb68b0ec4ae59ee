"""What the C library does with the memory that analyses free. It does nothing without glibc."""

import ctypes

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8  # mallopt(3)
_KEPT_BYTES = 2**24  # more than one ordinary recording needs

_libc = ctypes.CDLL(None)


def share_one_heap() -> None:
    """Let each job's thread reuse what the others freed, instead of growing a heap of its own."""
    if hasattr(_libc, "mallopt"):
        _libc.mallopt(M_ARENA_MAX, 1)


def keep_free_pages() -> None:
    """Keep what one file has freed for the next, since fetching it again costs 4 % of the time."""
    if hasattr(_libc, "mallopt"):
        _libc.mallopt(M_TRIM_THRESHOLD, _KEPT_BYTES)
        _libc.mallopt(M_MMAP_THRESHOLD, _KEPT_BYTES // 4)


def release_free_pages() -> None:
    """Give the heap's unused pages back to the system."""
    if hasattr(_libc, "malloc_trim"):
        _libc.malloc_trim(0)
