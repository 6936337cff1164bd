# A worker's table of range sketches, for measures/tables.py.

@cython.final
cdef class Table:
    """Not for use by two threads at once."""

    cdef Plan plan
    cdef CTable* table

    def __cinit__(self, Plan plan not None):
        self.plan = plan
        self.table = new CTable(&plan.plan)

    def __dealloc__(self):
        del self.table

    def __len__(self):
        return self.table.size()

    @property
    def nbytes(self):
        return self.table.nbytes()

    def add(
        self,
        const int32_t[::1] offsets,
        const uint8_t[::1] keys,
        const int64_t[::1] lows,
        const int64_t[::1] highs,
        const uint64_t[::1] fingerprints,
        int zone,
        size_t row,
        size_t budget,
    ):
        cdef Columns columns = as_columns(lows, highs, fingerprints, zone)
        cdef const int32_t* starts = NULL
        cdef const char* text = NULL
        if offsets is not None:
            starts, text = &offsets[0], <const char*>&keys[0]
        with nogil:
            row = self.table.add(starts, text, columns, row, lows.shape[0], budget)
        return row

    def pack(self, size_t count):
        cdef vector[string] parcels = vector[string](count)
        with nogil:
            self.table.pack(parcels)
        return [parcels[i] for i in range(count)]

    def unpack(self, bytes parcel not None):
        cdef const char* data = parcel
        cdef size_t size = len(parcel)
        with nogil:
            self.table.unpack(data, size)

    def take(self, size_t index):
        if index >= self.table.size():
            raise IndexError(index)
        cdef Engine engine = Engine(self.plan)
        engine.sketch = move(self.table.entry(index).sketch)
        return self.table.entry(index).key, engine


def rows_by_key(const int32_t[::1] offsets, const uint8_t[::1] data):
    cdef size_t rows = offsets.shape[0] - 1
    cdef ptrdiff_t[::1] order = np.empty(rows, np.intp)
    cdef vector[pair[string, size_t]] ends
    cdef Keys keys
    keys.offsets, keys.bytes = &offsets[0], <const char*>&data[0]
    with nogil:
        ends = group_rows(keys, rows, &order[0])
    return order.base, ends
