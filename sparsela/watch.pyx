"""How a long computation without the GIL gets stopped."""

from cpython.exc cimport PyErr_CheckSignals


cdef extern from *:
    """
    #ifdef _WIN32
    #include <windows.h>
    static double monotonic_seconds(void) {
        LARGE_INTEGER ticks, rate;
        QueryPerformanceCounter(&ticks);
        QueryPerformanceFrequency(&rate);
        return (double)ticks.QuadPart / (double)rate.QuadPart;
    }
    #else
    #include <time.h>
    static double monotonic_seconds(void) {
        struct timespec now;
        clock_gettime(CLOCK_MONOTONIC, &now);
        return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
    }
    #endif
    """
    double monotonic_seconds() nogil

# Taking the GIL may mean waiting for another thread, so signals are looked at only this often.
cdef double SECONDS_BETWEEN_LOOKS = 0.1
cdef object stand_in = None


cdef double clock() noexcept nogil:
    return monotonic_seconds()


cdef class Watch:
    """Raises KeyboardInterrupt from `poll` after Ctrl-C. A subclass may add reasons of its own to stop."""

    cdef int poll(self) except -1 nogil:
        cdef double now = clock()
        if stand_in is not None:
            self.next_look = now
            return run_signal_handlers()
        if now < self.next_look:
            return 0
        cdef bint is_first = self.next_look == 0
        self.next_look = now + SECONDS_BETWEEN_LOOKS
        return 0 if is_first else run_signal_handlers()


cdef int run_signal_handlers() except -1 with gil:
    if stand_in is not None:
        stand_in()
    return PyErr_CheckSignals()


def call_at_every_poll(handler):
    """For tests, which can so strike at a poll of their choice, whatever the clock says. None ends it."""
    global stand_in
    stand_in = handler
