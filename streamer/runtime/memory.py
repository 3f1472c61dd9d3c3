"""Keeping the process no larger than what it holds.

Of the allocators, only glibc needs help. Left alone, it gives each thread a heap of its own, and each heap
stays as large as it ever was: the analysis of one window and the writing of one recording add up, although
neither holds anything afterwards.
"""

import ctypes
import gc
import platform

_GLIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # from malloc.h
_LARGE_BYTES = 1 << 18  # a long window's arrays get pages of their own, and leave no holes in the heap
_SPARE_BYTES = 1 << 23  # kept at the heap's end, so that short windows need not ask the system each time
_AMPLE_BYTES = 1 << 25


def tune_allocator() -> None:
    """Call it before any thread starts. Ours take turns at the interpreter, so one heap serves them all."""
    if _GLIBC:
        _GLIBC.mallopt(_M_ARENA_MAX, 1)
        _GLIBC.mallopt(_M_MMAP_THRESHOLD, _LARGE_BYTES)
        _GLIBC.mallopt(_M_TRIM_THRESHOLD, _SPARE_BYTES)


def tune_allocator_for_speed() -> None:
    """Where windows are all the work: each reuses the last one's pages, which the system need not clear."""
    if _GLIBC:
        _GLIBC.mallopt(_M_MMAP_THRESHOLD, _AMPLE_BYTES)
        _GLIBC.mallopt(_M_TRIM_THRESHOLD, _AMPLE_BYTES)


def tune_collector() -> None:
    """We make few cycles, and a full collection holds up every subject."""
    gc.set_threshold(10_000, 10, 100)


def give_back() -> None:
    """Return the heap's unused pages to the system."""
    if _GLIBC:
        _GLIBC.malloc_trim(0)


class EndedRecordings:
    """Gives their buffers' pages back.

    That holds up every subject, so it comes once for as many recordings as there are subjects. What lies
    unused then stays in proportion to what is in use.
    """

    def __init__(self) -> None:
        self._count = 0

    def add_one(self, subjects: int) -> None:
        self._count += 1
        if self._count >= subjects:
            self._count = 0
            give_back()
