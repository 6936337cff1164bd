// Sorts byte strings, seven bytes at a time, and puts columns in that order.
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

// Writes the offsets of the strings at these rows, and gives the number of their bytes. Each row's
// start is left in `starts`. Both steps fetch ahead, since nearly every row misses the cache.
inline size_t place_rows(Keys column, size_t size, const int64_t* rows, size_t count,
                         int32_t* offsets, int32_t* starts) {
  size_t total = *offsets++ = 0;
  for (size_t i = 0; i < count; i++) {
    require(size_t(rows[i]) < size, "there is no such row");
    __builtin_prefetch(column.offsets + std::min<size_t>(rows[std::min(i + 24, count - 1)], size));
    int32_t start = starts[i] = column.offsets[rows[i]], end = column.offsets[rows[i] + 1];
    require(0 <= start && start <= end && size_t(end) <= column.size, "the offsets are not in order");
    require((total += end - start) <= INT32_MAX, "there are too many bytes");
    offsets[i] = int32_t(total);
  }
  return total;
}

inline void copy_rows(Keys column, const int32_t* starts, size_t count, const int32_t* offsets,
                      char* out) {
  for (size_t i = 0; i < count; i++) {
    __builtin_prefetch(column.bytes + starts[std::min(i + 24, count - 1)]);
    size_t size = offsets[i + 1] - offsets[i];
    if (size <= 16 && column.size - starts[i] >= 16 && offsets[count] - offsets[i] >= 16) {
      std::memcpy(out + offsets[i], column.bytes + starts[i], 16);
    } else {
      std::copy_n(column.bytes + starts[i], size, out + offsets[i]);
    }
  }
}

}  // namespace rangef0
