"""Locks on files, which the system lifts when their process dies."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

_PAUSE = 0.02


@contextmanager
def locked(path: Path, *, wait: bool = True) -> Iterator[bool]:
    """Hold a lock file, and remove it afterwards. Give whether it was free.

    On a file system without locks every lock is granted, but none counts as free
    without ``wait``, so that nothing is taken for a leftover.
    """
    while True:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            stream = path.open("ab")
        except FileNotFoundError:
            continue  # Its empty folder was removed just now.
        with stream:
            if _take(stream, wait) and _is_still_at(stream, path):
                try:
                    yield True
                finally:
                    if sys.platform == "win32":
                        stream.close()
                    with suppress(OSError):
                        path.unlink()
                return
        if not wait:
            yield False
            return
        time.sleep(_PAUSE)


def _take(stream: IO[bytes], without_locks: bool) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return without_locks and error.errno not in (errno.EAGAIN, errno.EACCES)
    return True


def _is_still_at(stream: IO[bytes], path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(stream.fileno()), path.stat())
    except FileNotFoundError:
        return False
