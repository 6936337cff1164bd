# A worker's table of range sketches, for measures/tables.py.

cdef Keys as_keys(const int32_t[::1] offsets, const uint8_t[::1] data) except *:
    """The offsets' values are checked as they are used."""
    if offsets is None or data is None:
        raise TypeError("a column of text needs both its offsets and its data")
    require(offsets.shape[0], "there must be one offset more than there are rows")
    require_aligned(&offsets[0], offsets.shape[0], 4)
    return Keys(&offsets[0], <const char*>&data[0], data.shape[0])


cdef bytes as_bytes(const void* first, size_t size):
    return (<const char*>first)[:size] if size else b""


cdef as_numbers(const void* first, size_t count):
    return np.frombuffer(as_bytes(first, 8 * count), np.int64)


@cython.final
cdef class Levels:
    cdef CLevels levels


@cython.final
@cython.no_gc
cdef class Table:
    """Not for use by two threads at once."""

    cdef Plan plan
    cdef Levels shared
    cdef CTable* table

    def __cinit__(self, Plan plan not None, bint depths=False, Levels shared=None):
        cdef CLevels* levels = NULL
        if shared is not None:
            levels = &shared.levels
        self.plan, self.shared = plan, shared
        self.table = new_table(&plan.plan, depths, levels)

    def __dealloc__(self):
        with nogil:
            del self.table

    @property
    def nbytes(self):
        return self.table.nbytes()

    @property
    def has_piles(self):
        return self.table.has_piles()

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
        const int64_t[::1] weights=None,
    ):
        cdef Columns columns = as_columns(lows, highs, fingerprints, zone, weights)
        cdef Keys owners = Keys(NULL, NULL, 0)
        if offsets is not None or keys is not None:
            owners = as_keys(offsets, keys)
            require(offsets.shape[0] == lows.shape[0] + 1, "the columns differ in length")
        with nogil:
            row = self.table.add(owners, columns, row, lows.shape[0], budget)
        return row

    def add_text(self, const uint8_t[::1] text not None, given, size_t budget):
        cdef TextForm form = given._asdict()
        cdef Taken taken
        with nogil:
            taken = text_rows().add(
                self.table[0], Text(<const char*>&text[0], text.shape[0]), form, budget
            )
        return taken.bytes, taken.rows

    def add_stored(self, keys, tuple stored not None, bytes head not None):
        """The keys, unless they are None, and the sketches are each offsets and bytes."""
        cdef Keys owners = Keys(NULL, NULL, 0), sketches = as_keys(stored[0], stored[1])
        cdef size_t rows = len(stored[0]) - 1
        cdef Text start = Text(head, len(head))
        if keys is not None:
            owners = as_keys(keys[0], keys[1])
            require(len(keys[0]) == len(stored[0]), "the columns differ in length")
        with nogil:
            self.table.add_stored(owners, sketches, rows, start)

    def is_full(self, size_t budget):
        cdef bint full = self.table.nbytes() > budget
        if full:
            with nogil:
                full = self.table.is_full(budget)
        return full

    def pack(self, size_t count):
        cdef vector[Pile] piles
        cdef size_t shard
        piles.resize(count)
        with nogil:
            self.table.pack(piles)
        parcels = []
        for shard in range(count):
            parcels.append(PyBytes_FromStringAndSize(NULL, piles[shard].size()))
            piles[shard].move_to(PyBytes_AS_STRING(parcels[shard]))
        return parcels

    def unpack(self, bytes parcel not None):
        cdef Text text = Text(parcel, len(parcel))
        with nogil:
            self.table.unpack(text)

    def left(self):
        cdef vector[size_t] indexes
        require(not self.table.has_piles(), "rows still wait for their sketches")
        with nogil:
            indexes = self.table.left()
        return indexes

    def take(self, size_t index):
        """A key with its union's engine, or with its depth's payload."""
        if index >= self.table.size():
            raise IndexError(index)
        key = as_bytes(self.table.key(index).data(), self.table.key(index).size())
        if not self.table.sketch(index):
            return key, self.table.payload(index)
        cdef Engine engine = Engine(self.plan)
        engine.sketch = move(self.table.sketch(index)[0])
        return key, engine

    def read_out(self, bytes head not None):
        cdef Text text = Text(head, len(head))
        cdef Readout out
        require(not self.table.has_piles(), "rows still wait for their sketches")
        with nogil:
            out = self.table.read_out(text)
        return (
            (as_numbers(out.key_ends.data(), out.key_ends.size()), out.keys),
            (as_numbers(out.stored_ends.data(), out.stored_ends.size()), out.stored),
            as_numbers(out.bin_ends.data(), out.bin_ends.size()),
            as_numbers(out.bins.data(), 2 * out.bins.size()).reshape(-1, 2),
        )


def text_columns(const uint8_t[::1] text not None, given):
    """The bytes that it took, and of their rows the lows, highs, keys and labels."""
    cdef TextForm form = given._asdict()
    cdef TextRows* reader = &text_rows()
    cdef Taken taken
    with nogil:
        taken = reader.gather(Text(<const char*>&text[0], text.shape[0]), form)
    return (
        taken.bytes,
        as_numbers(reader.gathered.lows.data(), taken.rows),
        as_numbers(reader.gathered.highs.data(), taken.rows),
        as_text(reader.gathered.keys, taken.rows) if form.key >= 0 else None,
        as_text(reader.gathered.labels, taken.rows) if form.label >= 0 else None,
    )


cdef tuple as_text(const TextColumn& column, size_t rows):
    offsets = np.frombuffer(as_bytes(column.offsets.data(), 4 * (rows + 1)), np.int32)
    return offsets, np.frombuffer(column.bytes, np.uint8)


def sorted_rows(const int32_t[::1] offsets, const uint8_t[::1] data):
    cdef Keys strings = as_keys(offsets, data)
    cdef int64_t[::1] order = np.empty(offsets.shape[0] - 1, np.int64)
    with nogil:
        sort_rows(strings, order.shape[0], &order[0])
    return order.base


def taken_rows(const int32_t[::1] offsets, const uint8_t[::1] data, const int64_t[::1] rows not None):
    cdef Keys strings = as_keys(offsets, data)
    cdef size_t count = rows.shape[0], total
    cdef int32_t[::1] ends = np.empty(count + 1, np.int32), starts = np.empty(count, np.int32)
    require_aligned(&rows[0], count, 8)
    with nogil:
        total = place_rows(strings, offsets.shape[0] - 1, &rows[0], count, &ends[0], &starts[0])
    cdef uint8_t[::1] out = np.empty(total, np.uint8)
    with nogil:
        copy_rows(strings, &starts[0], count, &ends[0], <char*>&out[0])
    return ends.base, out.base


def rows_by_key(const int32_t[::1] offsets, const uint8_t[::1] data):
    cdef Keys keys = as_keys(offsets, data)
    cdef size_t rows = offsets.shape[0] - 1
    cdef ptrdiff_t[::1] order = np.empty(rows, np.intp)
    cdef vector[pair[string, size_t]] ends
    with nogil:
        ends = group_rows(keys, rows, &order[0])
    return order.base, ends
