"""Ctrl-C that is never lost.

Python prints and drops a KeyboardInterrupt that is raised in a finaliser, or in a callback from C.
A compilation spends much of its time in those, and LLVM is left half-way if one is cut short.
"""

from __future__ import annotations

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from types import FrameType
from typing import Any

_RETRY_SECONDS = 0.02
_pressed = threading.Event()


def raise_if_pressed() -> None:
    """For a handler of any error: a library may have turned Ctrl-C into an error of its own."""
    if _pressed.is_set():
        raise KeyboardInterrupt


@contextmanager
def interruptible() -> Iterator[None]:
    """End in KeyboardInterrupt if Ctrl-C is pressed, whatever the libraries do with it."""
    # Signals come only to the main thread, and only Python's own handler is ours to replace.
    in_main_thread = threading.current_thread() is threading.main_thread()
    unwatched = in_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    with _watching() if unwatched else nullcontext():
        try:
            yield
        except Exception:
            raise_if_pressed()
            raise
        raise_if_pressed()


@contextmanager
def _watching() -> Iterator[None]:
    """Hold Ctrl-C back while LLVM is at work, and send it again whenever it is dropped."""
    retries: list[threading.Timer] = []
    earlier_hook = sys.unraisablehook

    def retry() -> None:
        retries.append(threading.Timer(_RETRY_SECONDS, _thread.interrupt_main))
        retries[-1].start()

    def on_signal(number: int, frame: FrameType | None) -> None:
        _pressed.set()
        if not _inside_llvm(frame):
            raise KeyboardInterrupt
        retry()

    def on_dropped(dropped: Any) -> None:
        if dropped.exc_type is KeyboardInterrupt:
            retry()
        else:
            earlier_hook(dropped)

    _pressed.clear()
    signal.signal(signal.SIGINT, on_signal)
    sys.unraisablehook = on_dropped
    try:
        yield
    finally:
        for timer in retries:
            timer.cancel()
        sys.unraisablehook = earlier_hook
        signal.signal(signal.SIGINT, signal.default_int_handler)
        _pressed.clear()


def _inside_llvm(frame: FrameType | None) -> bool:
    while frame is not None:
        if frame.f_globals.get("__name__", "").startswith("llvmlite.binding"):
            return True
        frame = frame.f_back
    return False
