"""Breaking a crash loop.

Python's exceptions are caught where they happen. This is for what takes the whole process down (a
segmentation fault, the out-of-memory killer): recovery would meet the same message or window, and die again.
So what is being worked on is noted in a small mapped file, and what the process died in twice running
is skipped.
"""

import mmap
from pathlib import Path

MESSAGE, WINDOW = 0, 1  # what may be in work at one time
_SUSPECT, _NEXT_BAN, _BANS = 2, 4, 5
_SLOTS = 64


class CrashLoopGuard:
    """Set `working[MESSAGE]` or `working[WINDOW]` to a number that names the work, and to 0 after it."""

    def __init__(self, path: Path | None) -> None:
        if path is None:
            self._memory = mmap.mmap(-1, _SLOTS * 8)
        else:
            if not path.exists() or path.stat().st_size != _SLOTS * 8:
                path.write_bytes(bytes(_SLOTS * 8))
            with path.open("r+b") as file:
                self._memory = mmap.mmap(file.fileno(), 0)
        self.working = slots = memoryview(self._memory).cast("Q")
        for kind in (MESSAGE, WINDOW):
            if slots[kind] and slots[kind] == slots[_SUSPECT + kind]:
                slots[_BANS + slots[_NEXT_BAN] % (_SLOTS - _BANS)] = slots[kind]
                slots[_NEXT_BAN] += 1
            slots[_SUSPECT + kind], slots[kind] = slots[kind], 0
        self.wary = bool(
            slots[_SUSPECT + MESSAGE]
        )  # then messages go one by one, so that the right one is blamed
        self.banned = frozenset(slots[_BANS:]) - {0}

    def close(self) -> None:
        self.working.release()
        self._memory.close()
