# What lets threads share a sketch that works without the GIL.

cdef enum:
    WORTH_THE_GIL = 4096  # Work on fewer entries ends sooner than another thread could wake.


@cython.no_gc
cdef class Shared:
    """Work without the GIL goes inside `with self`. All other use starts with `wait`."""

    cdef bint busy

    @cython.final
    cdef inline int wait(self, Shared other=None) except -1:
        while self.busy or (other is not None and other.busy):
            sleep(0.001)
        return 0

    def __enter__(self):
        self.wait()
        self.busy = True

    def __exit__(self, kind, error, traceback):
        self.busy = False
