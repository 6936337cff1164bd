# Fingerprints of labels, as sketches/labels.py defines them.

cdef enum:
    TEXT = 1
    BYTES = 2
    INTEGER = 3
    TUPLE = 4

cdef inline bint as_int64(value, int64_t* result) except -1:
    cdef int overflow = 0
    if type(value) is not int:
        return False
    result[0] = PyLong_AsLongLongAndOverflow(value, &overflow)
    return not overflow


cdef inline uint64_t hash_integer(int64_t value) noexcept nogil:
    return xxh64(<const char*>&value, 8, INTEGER)


cdef bint as_fingerprint(label, uint64_t* result) except -1:
    """Fingerprints the common kinds of label, and returns false for the rest."""
    cdef const char* text
    cdef Py_ssize_t size = 0, i
    cdef int64_t number
    cdef uint64_t parts[8]
    if type(label) is str:
        try:
            text = PyUnicode_AsUTF8AndSize(label, &size)
        except UnicodeEncodeError:
            return False
        result[0] = xxh64(text, size, TEXT)
    elif as_int64(label, &number):
        result[0] = hash_integer(number)
    elif type(label) is bytes:
        result[0] = xxh64(PyBytes_AS_STRING(label), PyBytes_GET_SIZE(label), BYTES)
    elif type(label) is tuple and len(<tuple>label) <= 8:
        size = len(<tuple>label)
        for i in range(size):
            part = (<tuple>label)[i]
            if type(part) is tuple or not as_fingerprint(part, &parts[i]):
                return False
        result[0] = xxh64(<const char*>parts, 8 * size, TUPLE)
    else:
        return False
    return True


def hash_strings(const int32_t[::1] offsets, const uint8_t[::1] data, uint64_t seed):
    cdef uint64_t[::1] hashes = np.empty(checked_rows(offsets, data), np.uint64)
    cdef const char* base = <const char*>&data[0]
    cdef Py_ssize_t row
    with nogil:
        for row in range(hashes.shape[0]):
            hashes[row] = xxh64(base + offsets[row], offsets[row + 1] - offsets[row], seed)
    return np.asarray(hashes)


def hash_rows(const uint64_t[:, ::1] words not None, uint64_t seed):
    cdef uint64_t[::1] hashes = np.empty(words.shape[0], np.uint64)
    cdef Py_ssize_t row
    with nogil:
        for row in range(words.shape[0]):
            hashes[row] = xxh64(<const char*>&words[row, 0], 8 * words.shape[1], seed)
    return np.asarray(hashes)
