"""Keeping Dask's profiler from freezing a process on Python 3.11 (CPython issue 106883).

`sys._current_frames` allocates under a lock that a garbage collection may need too. The profiler calls it
a hundred times a second, and each read of ours leaves a thread-local object to collect.
"""

import sys
import threading
from types import FrameType

from matchsieve.quick_imports import collector_paused

_current_frames = sys._current_frames
# Or one caller could restart the collector in the middle of another's call.
_one_at_a_time = threading.RLock()


def _frames_without_collecting() -> dict[int, FrameType]:
    with _one_at_a_time, collector_paused():
        return _current_frames()


def guard_profiler() -> None:
    if sys.version_info < (3, 12):
        sys._current_frames = _frames_without_collecting
