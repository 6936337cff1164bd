# What the C++ headers offer.

cdef extern from "table.h" namespace "rangef0" nogil:
    ctypedef unsigned long long u128
    uint64_t upper(u128)
    u128 join(uint64_t, uint64_t)
    uint64_t xxh64(const char*, size_t, uint64_t)

    ctypedef struct Range:
        u128 low, high

    cppclass Stratified:
        Stratified()
        Stratified(uint64_t)

    cppclass CPlan "rangef0::Plan":
        size_t capacity, buckets, most_bits
        bint reproducible
        Stratified stratified
        void add_affine(const char*, size_t) except +
        void require_copy(size_t) except +
        void require_level(int) except +
        void require_samplers_among(const CPlan&) except +

    ctypedef struct ZoneTally:
        u128 hits, whole_cells, extent
        size_t ranges

    cppclass Sample:
        int level
        size_t size(int)
        Range at(int, size_t)

    cppclass Matrix:
        int floor()
        size_t rows(int)
        size_t count(int, size_t)

    cppclass Sketch:
        Sketch()
        Sketch(const CPlan*)
        bint raw()
        const Matrix* matrix()
        size_t samples()
        Sample& sample(size_t)
        size_t nbytes()
        bint add(int, const Range&) except +
        bint add_plain(int64_t, int64_t) except +
        bint add_labelled(int, uint64_t, int64_t, int64_t) except +
        bint offer(size_t, int, const Range&, int) except +
        void merge(const Sketch&) except +
        void lift "raise"(size_t, int) except +
        void settle() except +
        ZoneTally tally(size_t, int, int) except +

    void seal(Sketch&) except +
    void dump(Sketch&, string&) except +
    Sketch load(const CPlan&, const char*, size_t) except +

    cppclass Columns:
        const int64_t* lows
        const int64_t* highs
        const uint64_t* fingerprints
        int zone
        const int64_t* weights
        void add_all(Sketch&, size_t) except +

    ctypedef struct Keys:
        const int32_t* offsets
        const char* bytes
        size_t size

    vector[pair[string, size_t]] group_rows(Keys, size_t, ptrdiff_t*) except +

    cppclass Text "std::string_view":
        Text()
        Text(const char*, size_t)
        const char* data()
        size_t size()

    ctypedef struct Bin:
        int64_t depth, points

    cppclass Readout:
        string keys, stored
        vector[Bin] bins
        vector[int64_t] key_ends, stored_ends, bin_ends

    cppclass Pile:
        size_t size()
        void move_to(char*)

    cppclass CLevels "rangef0::Levels":
        pass

    cppclass CTable "rangef0::Table":
        size_t nbytes()
        size_t add(Keys, const Columns&, size_t, size_t, size_t) except +
        void add_stored(Keys, Keys, size_t, Text) except +
        bint is_full(size_t) except +
        void pack(vector[Pile]&) except +
        void unpack(Text) except +
        bint has_piles()
        vector[size_t] left() except +
        size_t size()
        Text key(size_t)
        string payload(size_t) except +
        Sketch* sketch(size_t)
        Readout read_out(Text) except +

    CTable* new_table(const CPlan*, bint, CLevels*) except +

    ctypedef struct Count "rangef0::Steps::Count":
        u128 extra
        size_t stretches

    cppclass CSteps "rangef0::Steps":
        CSteps()
        CSteps(const CPlan*, size_t)
        int level()
        size_t size()
        size_t nbytes()
        void add(int, const Range&, uint64_t) except +
        void add_all(const Columns&, size_t) except +
        void merge(const CSteps&) except +
        void settle() except +
        ordered[u128, Count] histogram(int) except +
        string dump() except +
        void load(const char*, size_t, u128) except +


cdef extern from "order.h" namespace "rangef0" nogil:
    void sort_rows(Keys, size_t, int64_t*) except +
    size_t place_rows(Keys, size_t, const int64_t*, size_t, int32_t*, int32_t*) except +
    void copy_rows(Keys, const int32_t*, size_t, const int32_t*, char*)


cdef extern from "text_rows.h" namespace "rangef0" nogil:
    ctypedef struct TextForm:
        char delimiter
        bint quotes
        size_t width
        ptrdiff_t key, label, start, far
        bint by_length
        int shift

    ctypedef struct Taken:
        size_t bytes, rows

    cppclass TextColumn:
        vector[int32_t] offsets
        string bytes

    cppclass Gathered:
        vector[int64_t] lows, highs
        TextColumn keys, labels

    cppclass TextRows:
        Gathered gathered
        Taken gather(Text, const TextForm&) except +
        Taken add(CTable&, Text, const TextForm&, size_t) except +

    TextRows& text_rows() except +
