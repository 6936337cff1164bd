// Cuts plain delimited text into columns: no quotes, and the same number of fields in every row.
// That is most of a large log, and this is several times as fast as Arrow's general parser, which
// gets the blocks that have quotes or mixed line ends.
#pragma once

#include "digits.h"
#include "search.h"

namespace rangef0 {

class PlainRows {
 public:
  static constexpr size_t kSlack = 16;  // What `copy` may write past a column's end.

  // Finds every field, and gives the number of rows; or 0 if the text is not plain. All lines must
  // end alike: in CRLF if `returns`, which is the number of carriage returns, is not 0.
  size_t index(const char* text, size_t size, char delimiter, size_t width, size_t returns) {
    // Offsets have 31 bits, and a delimiter must differ from the line ends and from the padding.
    if (size > INT32_MAX || !delimiter || delimiter == '\n' || delimiter == '\r') return 0;
    text_ = text;
    size_ = size;
    width_ = width;
    crlf_ = returns;
    auto [count, lines] =
        at_full_width([&](auto vectors) RANGEF0_FLAT { return find_fields(vectors, delimiter); });
    rows_ = (count - 1) / width;
    if (!rows_ || rows_ * width != count - 1 || starts_[count - 1] != size) return 0;
    if (lines != rows_ || !all_rows_hold('\n', 1)) return 0;
    return !crlf_ || (returns == rows_ && starts_[width] > 1 && all_rows_hold('\r', 2)) ? rows_ : 0;
  }

  // Writes a column as an Arrow array's offsets and bytes, and gives the number of its bytes.
  size_t copy(size_t column, int32_t* offsets, char* out) const {
    const Cells cells = cells_of(column);
    const size_t rows = rows_, roomy = rows - std::min(rows, kSlack);  // A row has a byte at least.
    size_t total = *offsets++ = 0;
    for (size_t row = 0; row < rows; row++) {
      const char* cell = cells.first(row);
      size_t size = cells.size(row);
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
    return at_full_width([&](auto vectors) RANGEF0_FLAT {
      return rangef0::read_integers(vectors, cells_of(column), 0, rows_, out);
    });
  }

 private:
  // Gives the number of starts, and of lines.
  template <class Vectors>
  RANGEF0_INLINE std::pair<size_t, size_t> find_fields(Vectors vectors, char delimiter) {
    constexpr size_t kMost = 64 + 16;  // What one step may write.
    size_t count = 1, lines = 0, room = starts_.size();
    u32* starts = starts_.data();
    each_64(text_, size_, [&](size_t at, const char* bytes) RANGEF0_FLAT {
      if (__builtin_expect(room < count + kMost, 0)) starts = make_room(room = 2 * count + kMost);
      u64 line_ends = find(vectors, bytes, '\n');
      u64 marks = line_ends | find(vectors, bytes, delimiter);
      list_bits(vectors, marks, u32(at + 1), starts + count);
      lines += __builtin_popcountll(line_ends);
      count += __builtin_popcountll(marks);
    });
    return {count, lines};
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
    return {text_, starts_.data() + column, width_, 1u + (crlf_ && column + 1 == width_)};
  }

  std::vector<u32> starts_;  // Of each field, and one past the last. The first is always 0.
  const char* text_;
  size_t size_, width_, rows_;
  bool crlf_;
};

// One for each thread, so that its index is allocated once. If this were inlined, the compiler
// would look the thread's address up again inside every loop.
__attribute__((noinline)) inline PlainRows& plain_rows() {
  static thread_local PlainRows rows;
  return rows;
}

}  // namespace rangef0
