// Finds the pieces of a sorted list that each of many ranges overlaps.
#pragma once

#include "../common/words.h"

namespace rangef0 {

// Row i is looked up among the disjoint pieces from `firsts[i]` on, of which there are `counts[i]`.
// Both are then overwritten with the pieces that it overlaps.
inline void find_overlaps(const int64_t* lows, const int64_t* highs, size_t rows,
                          const int64_t* piece_lows, const int64_t* piece_highs, int64_t* firsts,
                          int64_t* counts) {
  // A run of rows takes each step of its searches together, so that their cache misses overlap.
  constexpr size_t kRun = 32;
  for (size_t start = 0; start < rows; start += kRun) {
    size_t run = std::min(kRun, rows - start);
    int64_t at[kRun], left[kRun], widest = 0;
    for (size_t i = 0; i < run; i++) {
      at[i] = firsts[start + i];
      widest = std::max(widest, left[i] = counts[start + i]);
    }
    for (; widest > 1; widest -= widest / 2) {
      for (size_t i = 0; i < run; i++) {
        int64_t half = left[i] / 2;
        at[i] += half & -int64_t(half && piece_highs[at[i] + half - 1] < lows[start + i]);
        left[i] -= half;
      }
    }
    for (size_t i = 0, row = start; i < run; i++, row++) {
      int64_t end = firsts[row] + counts[row];
      int64_t first = at[i] + (left[i] && piece_highs[at[i]] < lows[row]), last = first;
      while (last < end && last < first + 2 && piece_lows[last] <= highs[row]) last++;
      if (last == first + 2) {
        last = std::upper_bound(piece_lows + last, piece_lows + end, highs[row]) - piece_lows;
      }
      firsts[row] = first;
      counts[row] = last - first;
    }
  }
}

}  // namespace rangef0
