# cython: auto_pickle=False
"""The compiled engine: Python's view of the sketch, the table and the label hashes."""

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_GET_SIZE
from cpython.long cimport PyLong_AsLongLongAndOverflow
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.map cimport map as ordered
from libcpp.string cimport string
from libcpp.utility cimport move, pair
from libcpp.vector cimport vector

from time import sleep

import numpy as np


include "declarations.pxi"
include "fingerprints.pxi"
include "shared.pxi"

# The zones of sketches/positions.py.
cdef enum:
    LABELLED = 1
    REFUNDS = 2

cdef object WORD = 2**64 - 1


cdef object to_int(u128 value):
    cdef object low = <uint64_t>value
    return <object>upper(value) << 64 | low if upper(value) else low


cdef Range to_range(low, high) except *:
    cdef Range result
    result.low = join(low >> 64 & WORD, low & WORD)
    result.high = join(high >> 64 & WORD, high & WORD)
    return result


cdef Columns as_columns(
    const int64_t[::1] lows, const int64_t[::1] highs, const uint64_t[::1] fingerprints, int zone
) except *:
    cdef Columns columns
    if highs.shape[0] != lows.shape[0] or (
        fingerprints is not None and fingerprints.shape[0] != lows.shape[0]
    ):
        raise ValueError("the columns differ in length")
    columns.lows, columns.highs, columns.zone = &lows[0], &highs[0], zone
    columns.fingerprints = NULL
    if fingerprints is not None:
        columns.fingerprints = &fingerprints[0]
    return columns


@cython.final
cdef class Plan:
    cdef CPlan plan

    def __cinit__(self, size_t capacity, bint reproducible, uint64_t seed, list affine_hashes):
        self.plan.capacity, self.plan.reproducible = capacity, reproducible
        self.plan.stratified = Stratified(seed)
        for packed in affine_hashes:
            self.plan.affine.push_back(Affine(packed))


@cython.final
@cython.no_gc
cdef class Engine(Shared):
    cdef Plan plan
    cdef Sketch sketch

    def __cinit__(self, Plan plan not None):
        self.plan = plan
        self.sketch = Sketch(&plan.plan)

    cdef inline Sketch* claim(self) except NULL:
        self.wait()
        return &self.sketch

    cdef Sketch* settled(self) except NULL:
        self.claim().settle()
        return &self.sketch

    @property
    def nbytes(self):
        return sizeof(Sketch) + self.claim().nbytes()

    @property
    def raw(self):
        return self.settled().raw()

    def level(self, size_t copy):
        return self.settled().sample(copy).level

    def add(self, low, high):
        cdef Range added = to_range(low, high)
        cdef int zone = low >> 129
        self.claim().add(zone, added)

    def add_columns(
        self,
        const int64_t[::1] lows,
        const int64_t[::1] highs,
        const uint64_t[::1] fingerprints,
        int zone,
    ):
        cdef Columns columns = as_columns(lows, highs, fingerprints, zone)
        with self, nogil:
            columns.add_all(self.sketch, lows.shape[0])

    def add_sampled(self, size_t copy, int level, points):
        cdef Range added
        cdef int zone
        self.claim().lift(copy, level)
        for point in points:
            added, zone = to_range(point, point), point >> 129
            self.claim().offer(copy, zone, added, level)

    def merge(self, Engine other not None):
        self.wait(other)
        self.sketch.merge(other.sketch)

    def tally(self, size_t copy, int level):
        cdef Sketch* sketch = self.settled()
        cdef ZoneTally zone
        cdef int index
        hits, whole_cells, kept = [], 0, 0
        for index in range(3):
            if sketch.sample(copy).size(index) < WORTH_THE_GIL:
                zone = sketch.tally(copy, index, level)
            else:
                with self, nogil:
                    zone = sketch.tally(copy, index, level)
            if not zone.ranges:
                hits.append(0)
                continue
            length = to_int(zone.extent) + zone.ranges
            hits.append(to_int(zone.hits) if level else length)
            whole_cells += to_int(zone.whole_cells) if level else length
            kept += length
        return hits[0] + hits[1], hits[2], whole_cells, kept

    def ranges(self, size_t copy):
        cdef Sample* sample = &self.settled().sample(copy)
        cdef Range one
        cdef size_t i
        found = []
        for index in range(3):
            origin = <object>index << 129
            for i in range(sample.size(index)):
                one = sample.at(index, i)
                found.append((origin + to_int(one.low), origin + to_int(one.high)))
        return found

    def dump(self):
        cdef string payload
        dump(self.settled()[0], payload)
        return payload

    def load(self, const uint8_t[::1] payload not None):
        cdef Sketch loaded = load(self.plan.plan, <const char*>&payload[0], payload.shape[0])
        self.claim()[0] = move(loaded)


include "intake.pxi"
include "table.pxi"
include "steps.pxi"
