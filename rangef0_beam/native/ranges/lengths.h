// Picks a level to subsample to. Long ranges outlive many levels, and a pass for each would be
// wasted, so this judges by a tally of the ranges' lengths how many each level would keep.
#pragma once

#include <cmath>

#include "range_list.h"

namespace rangef0 {

class Lengths {
 public:
  void add(u128 span) {
    total_++;
    ranges_[bit_length(span)]++;
    length_[bit_length(span)] += double(span) + 1;
  }

  // The lowest level above `level` that should keep under `share` of the ranges. The guarantee
  // allows any level below which more points are sampled than the capacity (the paper's Lemma 2),
  // and `overflows(level)` says whether they are.
  template <class Overflows>
  int next_level(int level, double share, Overflows overflows) const {
    double longer = total_, shorter_length = 0;
    int next = 0;
    for (; next < 128; next++) {
      longer -= ranges_[next];
      shorter_length += length_[next];
      if (longer + std::ldexp(shorter_length, -next) <= share * total_) break;
    }
    while (next > level + 1 && !overflows(next - 1)) next--;
    return std::max(next, level + 1);
  }

 private:
  double total_ = 0, ranges_[129] = {}, length_[129] = {};  // By the bits in a range's span.
};

}  // namespace rangef0
