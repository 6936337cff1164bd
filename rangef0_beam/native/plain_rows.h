// Cuts plain delimited text into columns: no quotes, and the same number of fields in every row.
// That is most of a large log, and this is several times as fast as Arrow's general parser, which
// gets the blocks that have quotes or mixed line ends.
#pragma once

#include "search.h"
#include "values.h"

namespace rangef0 {

class PlainRows {
 public:
  static constexpr size_t kSlack = 16;  // What `copy` may write past a column's end.

  // Finds every field, and gives the number of rows; or 0 if the text is not plain. All lines must
  // end alike: in CRLF if `returns`, which is the number of carriage returns, is not 0.
  size_t index(const char* text, size_t size, char delimiter, size_t width, size_t returns) {
    text_ = text;
    size_ = size;
    width_ = width;
    crlf_ = returns;
    auto [count, lines] = at_full_width([&] { return find_fields(delimiter); });
    rows_ = (count - 1) / width;
    if (!rows_ || rows_ * width != count - 1 || starts_[count - 1] != size) return 0;
    bool plain = lines == rows_ && (!crlf_ || returns == rows_);
    for (size_t field = width; field < count; field += width) {
      u32 end = starts_[field];
      plain &= text[end - 1] == '\n' && (!crlf_ || (end > 1 && text[end - 2] == '\r'));
    }
    return plain ? rows_ : 0;
  }

  // Writes a column as an Arrow array's offsets and bytes, and gives the number of its bytes.
  size_t copy(size_t column, int32_t* offsets, char* out) const {
    const char* text_end = text_ + size_;
    u32 total = *offsets++ = 0;
    each_cell(column, [&](const char* cell, size_t size) {
      if (size <= kSlack && size_t(text_end - cell) >= kSlack) {
        std::memcpy(out + total, cell, kSlack);
      } else {
        std::memcpy(out + total, cell, size);
      }
      *offsets++ = total += u32(size);
      return true;
    });
    return total;
  }

  // Reads a column in which each cell is up to 16 digits with no zero in front, or returns false.
  // Such a number prints as its cell, so nothing is lost with the text.
  bool read_integers(size_t column, int64_t* out) const {
    const char* text = text_;
    return each_cell(column, [&](const char* cell, size_t size) {
      if (size - 1 >= 16 || (*cell == '0' && size > 1)) return false;
      char padded[32];
      if (__builtin_expect(cell - text < 16, 0)) {
        std::memset(padded, '0', 16);
        cell = static_cast<char*>(std::memcpy(padded + 16, cell, size));
      }
      u64 value = 0;
      bool read = plain_digits(cell + size, size, value);
      *out++ = int64_t(value);
      return read;
    });
  }

 private:
  // Gives the number of starts, and of lines.
  RANGEF0_INLINE std::pair<size_t, size_t> find_fields(char delimiter) {
    size_t count = 1, lines = 0;
    each_64(text_, size_, [&](size_t at, const char* bytes) RANGEF0_FLAT {
      if (starts_.size() < count + 72) starts_.resize(2 * count + 72);
      u64 line_ends = find(bytes, '\n'), marks = line_ends | find(bytes, delimiter);
      u32* next = starts_.data() + count;
      lines += __builtin_popcountll(line_ends);
      count += __builtin_popcountll(marks);
      // Eight at a time, wanted or not, so that the loop's length is easy to predict.
      while (marks) {
        for (int i = 0; i < 8; i++, marks &= marks - 1) {
          *next++ = u32(at + 1 + __builtin_ctzll(marks | u64(1) << 63));
        }
      }
    });
    return {count, lines};
  }

  // Stops when `visit(cell, size)` returns false, and says whether it never did.
  template <class Visit>
  RANGEF0_INLINE bool each_cell(size_t column, Visit visit) const {
    // Copies of the members, since a write by `visit` might change any of them.
    const char* text = text_;
    const size_t width = width_, ending = 1 + (crlf_ && column + 1 == width);
    const u32* start = starts_.data() + column;
    for (size_t rows = rows_; rows--; start += width) {
      if (!visit(text + start[0], start[1] - start[0] - ending)) return false;
    }
    return true;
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
