# The compiled twin of sketches/ranges/steps.py.

@cython.final
@cython.no_gc
cdef class Steps(Shared):
    cdef Plan plan
    cdef CSteps steps

    def __cinit__(self, Plan plan not None, size_t copy):
        plan.plan.require_copy(copy)
        self.plan = plan
        self.steps = CSteps(&plan.plan, copy)

    cdef CSteps* claim(self) except NULL:
        self.wait()
        return &self.steps

    cdef CSteps* settled(self) except NULL:
        cdef CSteps* steps = self.claim()
        if steps.size() < WORTH_THE_GIL:
            steps.settle()
        else:
            with self, nogil:
                steps.settle()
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
        cdef Range added
        cdef int zone = to_range(low, high, LABELLED, &added)
        self.claim().add(zone, added, weight)

    def add_columns(
        self,
        const int64_t[::1] lows,
        const int64_t[::1] highs,
        const uint64_t[::1] fingerprints,
        const int64_t[::1] weights,
    ):
        cdef Columns columns = as_columns(lows, highs, fingerprints, LABELLED, weights)
        with self, nogil:
            self.steps.add_all(columns, lows.shape[0])

    def merge(self, Steps other not None):
        self.plan.plan.require_samplers_among(other.plan.plan)
        self.wait(other)
        self.steps.merge(other.steps)

    def histogram(self, int level):
        self.plan.plan.require_level(level)
        cdef ordered[u128, Count] counts = self.settled().histogram(level)
        found = {}
        for entry in counts:
            found[to_int(entry.first)] = to_int(entry.second.extra) + entry.second.stretches
        return found

    def dump(self):
        return self.settled().dump()

    def load(self, const uint8_t[::1] payload not None, weight):
        require(weight >> 126 == 0, "the weight is out of bounds")
        cdef u128 deepest = join(weight >> 64, weight & WORD)
        self.claim().load(<const char*>&payload[0], payload.shape[0], deepest)
