// Plain delimited text, straight into a table, or into the columns of a checked batch.
//
// It works on pieces that stay in the processor's nearest caches from the search for fields to the
// sieve, so memory is read once, and a row that the sieve drops is never stored. It takes only rows
// that leave no doubt, and stops at the first piece with any other.
#pragma once

#include "../text/plain_rows.h"
#include "table.h"

namespace rangef0 {

// io/shortcut.py describes the fields. A column that is not there is -1.
struct TextForm {
  char delimiter;
  bool quotes;
  size_t width;
  ptrdiff_t key, label, start, far;
  bool by_length;
  int shift;
};

struct Taken {
  size_t bytes = 0, rows = 0;
};

// The buffers of Arrow arrays.
struct TextColumn {
  std::vector<int32_t> offsets;
  std::string bytes;
};
struct Gathered {
  std::vector<int64_t> lows, highs;
  TextColumn keys, labels;
};

class TextRows {
 public:
  Gathered gathered;  // By the last call of `gather`. It keeps its memory for the next.

  Taken add(Table& table, std::string_view text, const TextForm& form, size_t budget) {
    return each_piece(text, form, [&](size_t rows) {
      if (table.nbytes() > budget) return false;
      if (form.label >= 0 && !read_labels(form.label, rows)) return false;
      std::optional<Cells> keys = form.key < 0 ? Cells{} : texts(form.key, rows);
      if (!keys) return false;
      table.add(*keys, {lows_, highs_, form.label < 0 ? nullptr : fingerprints_, 1}, rows);
      return true;
    });
  }

  // The columns may run on past the rows that it took.
  Taken gather(std::string_view text, const TextForm& form) {
    require(text.size() <= INT32_MAX, "there are too many bytes");
    gathered.lows.clear();
    gathered.highs.clear();
    for (TextColumn* column : {&gathered.keys, &gathered.labels}) {
      column->offsets.assign(1, 0);
      column->bytes.clear();
    }
    return each_piece(text, form, [&](size_t rows) {
      gathered.lows.insert(gathered.lows.end(), lows_, lows_ + rows);
      gathered.highs.insert(gathered.highs.end(), highs_, highs_ + rows);
      return (form.key < 0 || append(gathered.keys, form.key, rows)) &&
             (form.label < 0 || (append(gathered.labels, form.label, rows) && none_empty(rows)));
    });
  }

 private:
  static constexpr size_t kPiece = 1 << 14, kMostRows = kPiece / 2;
  static constexpr u64 kTextSeed = 1;  // Of sketches/labels.py.

  // Reads the fields and ranges of one piece after another, for as long as `take(rows)` accepts.
  template <class Take>
  RANGEF0_INLINE Taken each_piece(std::string_view text, const TextForm& form, Take take) {
    for (ptrdiff_t column : {form.key, form.label, form.start, form.far}) {
      require(-1 <= column && column < ptrdiff_t(form.width), "there is no such field");
    }
    require(form.start >= 0 && form.far >= 0, "a range needs both its fields");
    Taken taken;
    while (taken.bytes < text.size()) {
      std::string_view piece = text.substr(taken.bytes, kPiece);
      piece = piece.substr(0, piece.rfind('\n') + 1);
      size_t rows =
          fields_.index(piece.data(), piece.size(), form.delimiter, form.width, form.quotes);
      if (!rows || rows > kMostRows || fields_.has_marked_row()) break;
      if (!read_ranges(form, rows) || !take(rows)) break;
      taken.bytes += piece.size();
      taken.rows += rows;
    }
    return taken;
  }

  // No sum can overflow, since each number has at most 16 digits.
  bool read_ranges(const TextForm& form, size_t rows) {
    if (!fields_.read_integers(form.start, lows_) || !fields_.read_integers(form.far, highs_)) {
      return false;
    }
    const int64_t shift = form.shift, base = -int64_t(form.by_length), *lows = lows_;
    int64_t* highs = highs_;
    return at_full_width([=](auto) RANGEF0_FLAT {
      int64_t backwards = 0;
#pragma GCC ivdep
      for (size_t row = 0; row < rows; row++) {
        int64_t end = highs[row] + (lows[row] & base);
        backwards |= end - lows[row];
        highs[row] = end + shift;
      }
      return backwards >= 0;
    });
  }

  // They last until the next call.
  std::optional<Cells> texts(size_t column, size_t rows) {
    std::optional<Cells> cells = fields_.cells(column);
    if (!cells) cells = copied(column, rows);
    return are_utf8(*cells, rows) ? cells : std::nullopt;
  }

  Cells copied(size_t column, size_t rows) {
    fields_.copy(column, offsets_, texts_);
    return Keys{offsets_, texts_, sizeof texts_}.cells(0, rows);
  }

  bool append(TextColumn& out, size_t column, size_t rows) {
    if (!are_utf8(copied(column, rows), rows)) return false;
    const int32_t before = int32_t(out.bytes.size());
    auto added = out.offsets.insert(out.offsets.end(), offsets_ + 1, offsets_ + rows + 1);
    std::for_each(added, out.offsets.end(), [=](int32_t& offset) { offset += before; });
    out.bytes.append(texts_, offsets_[rows]);
    return true;
  }

  // Of the cells that were last copied.
  bool none_empty(size_t rows) const {
    return std::adjacent_find(offsets_, offsets_ + rows + 1) == offsets_ + rows + 1;
  }

  bool are_utf8(const Cells& cells, size_t rows) const {
    for (size_t row = 0; fields_.has_high_byte() && row < rows; row++) {
      if (!is_utf8(cells[row])) return false;
    }
    return true;
  }

  // An empty label calls for a note.
  bool read_labels(size_t column, size_t rows) {
    std::optional<Cells> labels = texts(column, rows);
    for (size_t row = 0; labels && row < rows; row++) {
      if (!labels->size(row)) return false;
      fingerprints_[row] = xxh64(labels->first(row), labels->size(row), kTextSeed);
    }
    return bool(labels);
  }

  // By RFC 3629. A byte-order mark is refused too, as it may start a header.
  static bool is_utf8(std::string_view text) {
    constexpr u32 kLeast[] = {0, 0x80, 0x800, 0x10000};
    for (size_t at = 0; at < text.size();) {
      u32 point = uint8_t(text[at++]);
      if (point < 0x80) continue;
      size_t more = point >= 0xF0 ? 3 : point >= 0xE0 ? 2 : 1;
      if (point < 0xC2 || point > 0xF4 || text.size() - at < more) return false;
      point &= 0x3F >> more;
      for (size_t left = more; left--; point = point << 6 | (text[at++] & 0x3F)) {
        if ((text[at] & 0xC0) != 0x80) return false;
      }
      bool surrogate = point >> 11 == 0x1B;
      if (point < kLeast[more] || point > 0x10FFFF || surrogate || point == 0xFEFF) return false;
    }
    return true;
  }

  PlainRows fields_;
  int64_t lows_[kMostRows], highs_[kMostRows];
  u64 fingerprints_[kMostRows];
  int32_t offsets_[kMostRows + 1];
  char texts_[kPiece + PlainRows::kSlack];
};

__attribute__((noinline)) inline TextRows& text_rows() {
  static thread_local std::unique_ptr<TextRows> rows(new TextRows());
  return *rows;
}

}  // namespace rangef0
