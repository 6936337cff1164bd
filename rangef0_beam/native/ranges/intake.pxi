# The compiled twin of sketches/ranges/intake.py.

cdef enum:
    CLOSED = 0
    HALF_OPEN = 1
    LARGEST = 2
    SUMMED = 3
    ITEM = 4


cdef uint64_t type_code(label) noexcept:
    """Tells apart the types of the labels that `as_fingerprint` takes, and None. It is never 0."""
    cdef uint64_t code = TUPLE
    if type(label) is not tuple:
        return 7 if label is None else 1 + (type(label) is bytes) + 2 * (type(label) is int)
    for part in <tuple>label:
        code = code << 3 | type_code(part)
    return code


cdef class Intake:
    """The base of RangeSketch: takes common records with no Python frame in between."""

    cdef public object _engine, header, _estimate
    cdef public bint _unitless
    cdef uint64_t label_type  # That of the last label, as `type_code` gives it.

    cdef inline int _notice(self, label) except -1:
        cdef uint64_t code = type_code(label)
        if code != self.label_type:
            self.label_type = code
            self.meet(label)
        return 0

    cdef inline bint _take(self, int64_t low, int64_t high, label) except -1:
        cdef uint64_t fingerprint
        if label is None:
            (<Engine>self._engine).claim().add_plain(low, high)
        elif as_fingerprint(label, &fingerprint):
            (<Engine>self._engine).claim().add_labelled(LABELLED, fingerprint, low, high)
        else:
            return False
        self._notice(label)
        self._estimate = None
        return True

    def add(self, low, high, label=None):
        """Adds the closed range [low, high], under a label if given. O(1) amortised."""
        cdef int64_t first, last
        if not (
            type(self._engine) is Engine
            and as_int64(low, &first)
            and as_int64(high, &last)
            and first <= last
            and self._take(first, last, label)
        ):
            self._add(low, high, label)

    def try_record(self, record, int shape):
        cdef int64_t low, high
        cdef uint64_t parts[2]
        cdef Py_ssize_t size
        if type(self._engine) is not Engine or not self._unitless:
            return False
        if shape == ITEM:
            return record is not None and self._take(0, 0, record)
        if type(record) is not tuple:
            return False
        cdef tuple fields = <tuple>record
        size = len(fields)
        if not (2 <= size <= 3 and as_int64(fields[size - 1], &high)):
            return False
        if shape <= HALF_OPEN:
            if not as_int64(fields[size - 2], &low) or high < low or (shape and high == low):
                return False
            return self._take(low, high - shape, fields[0] if size == 3 else None)
        if size == 3 or high <= 0 or not as_fingerprint(fields[0], &parts[0]):
            return False
        if shape == SUMMED:
            parts[1] = hash_integer(high)
            parts[0] = xxh64(<const char*>parts, 16, TUPLE)
        (<Engine>self._engine).claim().add_labelled(LABELLED, parts[0], 0, high - 1)
        self._notice(fields[0])
        self._estimate = None
        return True
