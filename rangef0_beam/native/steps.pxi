# The compiled twin of sketches/ranges/steps.py.

cdef enum:
    WORTH_THE_GIL = 4096  # Fewer steps settle sooner than another thread could wake.


@cython.final
@cython.no_gc
cdef class Steps:
    cdef Plan plan
    cdef CSteps steps
    cdef bint busy

    def __cinit__(self, Plan plan not None, size_t copy):
        self.plan = plan
        self.steps = CSteps(&plan.plan, copy)

    cdef CSteps* claim(self) except NULL:
        while self.busy:
            sleep(0.001)
        return &self.steps

    cdef CSteps* settled(self) except NULL:
        cdef CSteps* steps = self.claim()
        if steps.size() < WORTH_THE_GIL:
            steps.settle()
            return steps
        self.busy = True
        try:
            with nogil:
                steps.settle()
        finally:
            self.busy = False
        return steps

    @property
    def size(self):
        return self.claim().size()

    @property
    def nbytes(self):
        return sizeof(CSteps) + self.claim().nbytes()

    @property
    def level(self):
        return self.settled().level()

    def add(self, low, high, uint64_t weight):
        cdef Range added = to_range(low, high)
        cdef int zone = low >> 129
        self.claim().add(zone, added, weight)

    def add_columns(
        self,
        const int64_t[::1] lows,
        const int64_t[::1] highs,
        const uint64_t[::1] fingerprints,
        const int64_t[::1] weights,
    ):
        cdef Columns columns = as_columns(lows, highs, fingerprints, LABELLED)
        cdef const int64_t* first_weight = NULL
        if weights is not None:
            if weights.shape[0] != lows.shape[0]:
                raise ValueError("the columns differ in length")
            first_weight = &weights[0]
        cdef CSteps* steps = self.claim()
        self.busy = True
        try:
            with nogil:
                steps.add(columns, first_weight, lows.shape[0])
        finally:
            self.busy = False

    def merge(self, Steps other not None):
        while self.busy or other.busy:
            sleep(0.001)
        self.steps.merge(other.steps)

    def histogram(self, int level):
        cdef ordered[u128, Count] counts = self.settled().histogram(level)
        found = {}
        for entry in counts:
            found[to_int(entry.first)] = to_int(entry.second.extra) + entry.second.stretches
        return found

    def dump(self):
        return self.settled().dump()

    def load(self, const uint8_t[::1] payload not None):
        self.claim().load(<const char*>&payload[0], payload.shape[0])
