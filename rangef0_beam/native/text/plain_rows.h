// Cuts plain delimited text into columns: the same number of fields in every row, and quotes only
// around whole fields that hold no quote and no line end. That is most of a large log, and this is
// several times as fast as Arrow's general parser, which gets the other blocks.
#pragma once

#include <optional>

#include "digits.h"
#include "search.h"

namespace rangef0 {

class PlainRows {
 public:
  static constexpr size_t kSlack = 16;  // What `copy` may write past a column's end.

  size_t rows() const { return rows_; }

  // Finds every field, and gives the number of rows; or 0 if the text is not plain. All lines must
  // end alike. Without `quotes`, a quote is a byte like any other.
  size_t index(const char* text, size_t size, char delimiter, size_t width, bool quotes) {
    // Offsets have 31 bits, and a delimiter must differ from the line ends and from the padding.
    if (size > INT32_MAX || !delimiter || delimiter == '\n' || delimiter == '\r') return 0;
    if (delimiter == '#' || (delimiter == '"' && quotes) || delimiter & 0x80) return 0;
    text_ = text;
    size_ = size;
    width_ = width;
    const Marks found = found_ = at_full_width(
        [&](auto vectors) RANGEF0_FLAT { return find_fields(vectors, delimiter, quotes); });
    rows_ = found.fields / width;
    if (found.faults || !rows_ || rows_ * width != found.fields) return 0;
    if (starts_[found.fields] != size || found.lines != rows_ || !all_rows_hold('\n', 1)) return 0;
    bool alike =
        !found.returns || (found.returns == rows_ && starts_[width] > 1 && all_rows_hold('\r', 2));
    return alike ? rows_ : 0;
  }

  // Whether some row starts with a #, as a comment does; and whether some byte is not ASCII.
  bool has_marked_row() const { return found_.marked; }
  bool has_high_byte() const { return found_.high; }

  // A column's cells, unless only some of them are in quotes.
  std::optional<Cells> cells(size_t column) const {
    Cells cells = cells_of(column);
    if (!found_.quoted) return cells;
    size_t quoted = 0;
    for (size_t row = 0; row < rows_; row++) quoted += *cells.first(row) == '"';
    if (quoted == rows_) cells.opening++, cells.ending++;
    return quoted % rows_ ? std::nullopt : std::optional(cells);
  }

  // Writes a column as an Arrow array's offsets and bytes, and gives the number of its bytes.
  size_t copy(size_t column, int32_t* offsets, char* out) const {
    const Cells cells = cells_of(column);
    const size_t rows = rows_,
                 roomy = rows - std::min(rows, kSlack + 1);  // A row has a byte at least.
    const bool quoted = found_.quoted;
    size_t total = *offsets++ = 0;
    for (size_t row = 0; row < rows; row++) {
      const char* cell = cells.first(row);
      size_t size = cells.size(row);
      if (quoted && *cell == '"') cell++, size -= 2;
      if (__builtin_expect(size <= kSlack && row < roomy, 1)) {
        std::memcpy(out + total, cell, kSlack);
      } else {
        std::memcpy(out + total, cell, size);
      }
      offsets[row] = int32_t(total += size);
    }
    return total;
  }

  // Reads a column in which each cell is up to 16 digits with no zero in front, or returns false.
  // Such a number prints as its cell, so nothing is lost with the text.
  bool read_integers(size_t column, int64_t* out) const {
    std::optional<Cells> own = cells(column);
    return own && at_full_width([&](auto vectors) RANGEF0_FLAT {
             return rangef0::read_integers(vectors, *own, 0, rows_, out);
           });
  }

 private:
  struct Marks {
    size_t fields = 0, lines = 0, returns = 0;
    bool quoted = false;
    u64 faults = 0, marked = 0, high = 0;
  };

  template <class Vectors>
  RANGEF0_INLINE Marks find_fields(Vectors vectors, char delimiter, bool quotes) {
    constexpr size_t kMost = 64 + 16 + 1;  // What one step may write.
    Marks found;
    size_t room = starts_.size();
    u32* starts = starts_.data();
    // What the last 64 bytes hand on: whether a field or a line starts next, and any quoting.
    u64 starting = 1, line_starting = 1, closed = 0, within = 0;
    each_64(text_, size_, [&](size_t at, const char* bytes) RANGEF0_FLAT {
      if (__builtin_expect(room < found.fields + kMost, 0)) {
        starts = make_room(room = 2 * found.fields + kMost);
      }
      u64 line_ends = find(vectors, bytes, '\n');
      u64 marks = line_ends | find(vectors, bytes, delimiter), returns = 0, edges = 0;
      // As signed bytes, returns, quotes, # and all that is not ASCII lie below the digits.
      if (find_below(vectors, bytes, '$') & ~marks) {
        found.returns += __builtin_popcountll(returns = find(vectors, bytes, '\r'));
        found.marked |= find(vectors, bytes, '#') & (line_ends << 1 | line_starting);
        found.high |= find_below(vectors, bytes, 0);
        edges = quotes ? find(vectors, bytes, '"') : 0;
      }
      if (edges | closed | within) {
        u64 inside = edges;  // From each opening quote to the byte before its closing one.
        for (int by = 1; by < 64; by *= 2) inside ^= inside << by;
        inside ^= within;
        marks &= ~inside;
        u64 closes = edges & ~inside;
        found.faults |=
            (inside & (line_ends | returns)) | (edges & inside & ~(marks << 1 | starting));
        found.faults |= (closes << 1 | closed) & ~(marks | returns);
        found.quoted = true;
        closed = closes >> 63;
        within = -(inside >> 63);
      }
      starting = marks >> 63;
      line_starting = line_ends >> 63;
      list_bits(vectors, marks, u32(at + 1), starts + 1 + found.fields);
      found.lines += __builtin_popcountll(line_ends);
      found.fields += __builtin_popcountll(marks);
    });
    return found;
  }

  __attribute__((noinline)) u32* make_room(size_t size) {
    starts_.resize(size);
    return starts_.data();
  }

  // Whether every row has this byte so far before its end.
  bool all_rows_hold(char wanted, size_t before) const {
    const u32* end = starts_.data();
    char differences = 0;
#pragma GCC unroll 4
    for (size_t rows = rows_; rows--;) differences |= text_[*(end += width_) - before] ^ wanted;
    return !differences;
  }

  Cells cells_of(size_t column) const {
    return {text_, size_, starts_.data() + column, width_,
            1u + (found_.returns && column + 1 == width_)};
  }

  std::vector<u32> starts_;  // Of each field, and one past the last. The first is always 0.
  const char* text_;
  size_t size_, width_, rows_;
  Marks found_;
};

// One for each thread, so that its index is allocated once. If this were inlined, the compiler
// would look the thread's address up again inside every loop.
__attribute__((noinline)) inline PlainRows& plain_rows() {
  static thread_local PlainRows rows;
  return rows;
}

}  // namespace rangef0
