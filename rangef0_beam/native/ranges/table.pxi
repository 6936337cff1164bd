# A worker's table of range sketches, for measures/tables.py.

cdef Keys as_keys(const int32_t[::1] offsets, const uint8_t[::1] data) except *:
    """The offsets' values are checked as they are used."""
    if offsets is None or data is None:
        raise TypeError("a column of text needs both its offsets and its data")
    require(offsets.shape[0], "there must be one offset more than there are rows")
    require_aligned(&offsets[0], offsets.shape[0], 4)
    return Keys(&offsets[0], <const char*>&data[0], data.shape[0])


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
        cdef Keys owners = Keys(NULL, NULL, 0)
        if offsets is not None or keys is not None:
            owners = as_keys(offsets, keys)
            require(offsets.shape[0] == lows.shape[0] + 1, "the columns differ in length")
        with nogil:
            row = self.table.add(owners, columns, row, lows.shape[0], budget)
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
    cdef Keys keys = as_keys(offsets, data)
    cdef size_t rows = offsets.shape[0] - 1
    cdef ptrdiff_t[::1] order = np.empty(rows, np.intp)
    cdef vector[pair[string, size_t]] ends
    with nogil:
        ends = group_rows(keys, rows, &order[0])
    return order.base, ends
