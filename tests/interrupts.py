"""Ctrl-C for tests, in the middle of a computation: as a true signal, or at a place of the test's choice."""

import signal
import sys
from contextlib import contextmanager
from fnmatch import fnmatch
from itertools import count

import numpy as np
import pytest

from sparsela.watch import call_at_every_poll


@contextmanager
def interrupted():
    """The block must end in the KeyboardInterrupt that comes after a fixed amount of processor time."""
    if not hasattr(signal, "setitimer"):
        pytest.skip("needs interval timers")
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.1)
            yield caught
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


def press_ctrl_c():
    raise KeyboardInterrupt


@contextmanager
def striking_at(poll, strike=press_ctrl_c):
    """The polls of compiled code are counted from 0. Gives their counter."""
    polls = count()
    call_at_every_poll(lambda: next(polls) == poll and strike())
    try:
        yield polls
    finally:
        call_at_every_poll(None)


def polls_in(work):
    with striking_at(None) as polls:
        work()
    return next(polls)


def some_of(polls, most):
    """The first ones, where things are set up; the last, where they are tidied up; and a few between."""
    return sorted({*range(min(most // 2, polls)), *np.linspace(0, polls - 1, most // 2).astype(int).tolist()})


def lost_interrupts(work, names="*"):
    """The calls from which a KeyboardInterrupt does not get out, among those of functions with such names.

    Python looks at signals as each function begins.
    """

    def site(frame):
        return frame.f_code, frame.f_back.f_code, frame.f_back.f_lasti

    def run(on_call):
        sys.setprofile(lambda frame, event, _: event == "call" and on_call(site(frame)))
        try:
            work()
        finally:
            sys.setprofile(None)

    def is_lost(target):
        struck = []
        try:
            run(lambda place: place == target and (struck.append(place), press_ctrl_c()))
        except KeyboardInterrupt:
            return False
        return bool(struck)

    sites = set()
    work()  # which fills the caches, and imports
    run(sites.add)
    lost = filter(is_lost, (target for target in sites if fnmatch(target[0].co_name, names)))
    return [f"{called.co_qualname} in {caller.co_qualname}" for called, caller, _ in lost]
