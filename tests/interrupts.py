"""Ctrl-C for tests, in the middle of a computation."""

import signal
from contextlib import contextmanager

import pytest


@contextmanager
def interrupted():
    """The block must end in the KeyboardInterrupt that comes after a fixed amount of processor time.

    Now and then one that is raised in Python code is lost on its way out. So it comes again, as a user would press
    the keys again, lest an endless solve be left running.
    """
    if not hasattr(signal, "setitimer"):
        pytest.skip("needs interval timers")
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.1, 5)
            yield caught
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
