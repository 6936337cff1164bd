// Sorts byte strings, seven bytes at a time.
#pragma once

#include "keys.h"
#include "range_list.h"

namespace rangef0 {

// Lists the rows in the order of their strings. Equal ones keep their order.
inline void sort_rows(Keys column, size_t rows, int64_t* order) {
  const Cells strings = column.cells(0, rows);
  // As a range, a row sorts by some of its bytes and then by its number.
  std::vector<NarrowRange> sorted(rows), given(rows);
  for (size_t row = 0; row < rows; row++) sorted[row].high = row;
  struct Tie {
    size_t first, count, depth;
  };
  for (std::vector<Tie> ties{{0, rows, 0}}; rows && !ties.empty();) {
    auto [first, count, depth] = ties.back();
    ties.pop_back();
    for (size_t i = first; i < first + count; i++) {
      std::string_view rest = strings[sorted[i].high].substr(depth);
      // The eighth byte counts those that are left, up to 8, so that the shorter string is first.
      u64 word = 0;
      if (size_t(strings.text + strings.text_size - rest.data()) >= 8) {
        word = load<u64>(rest.data()) & ((u64(1) << 8 * std::min<size_t>(rest.size(), 7)) - 1);
      } else {
        std::copy(rest.begin(), rest.end(), reinterpret_cast<char*>(&word));
      }
      given[i] = {__builtin_bswap64(word) | std::min<size_t>(rest.size(), 8), sorted[i].high};
    }
    bucket_sort(&given[first], &sorted[first], count);
    for (size_t start = first, end = first; start < first + count; start = end) {
      while (end < first + count && sorted[end].low == sorted[start].low) end++;
      if (end - start > 1 && sorted[start].low & 8) ties.push_back({start, end - start, depth + 7});
    }
  }
  for (size_t row = 0; row < rows; row++) order[row] = sorted[row].high;
}

}  // namespace rangef0
