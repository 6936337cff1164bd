// What a kernel asks of its arguments before it reads them. Cython has checked each array's type
// and strides by then. A failed check reaches Python as a ValueError.
#pragma once

#include <stdexcept>

#include "words.h"

namespace rangef0 {

inline void require(bool holds, const char* fault) {
  if (!holds) throw std::invalid_argument(fault);
}

// NumPy lets an array start at any byte, but the compiler takes each word to be aligned.
inline void require_aligned(const void* first, size_t count, size_t word_size) {
  require(!count || reinterpret_cast<uintptr_t>(first) % word_size == 0, "an array is not aligned");
}

inline void require_none_negative(const int64_t* numbers, size_t count, const char* fault) {
  int64_t signs = 0;
  for (size_t i = 0; i < count; i++) signs |= numbers[i];
  require(signs >= 0, fault);
}

// The `count` offsets of an Arrow binary array, which has `size` bytes.
inline void require_offsets(const int32_t* offsets, size_t count, size_t size) {
  require(count, "there must be one offset more than there are rows");
  require_aligned(offsets, count, sizeof *offsets);
  u32 signs = at_full_width([=](auto) RANGEF0_FLAT {
    u32 found = offsets[0];
    for (size_t i = 1; i < count; i++) found |= offsets[i] | (u32(offsets[i]) - offsets[i - 1]);
    return found;
  });
  require(!(signs >> 31), "the offsets are negative or out of order");
  require(size_t(offsets[count - 1]) <= size, "the offsets pass the end of the data");
}

}  // namespace rangef0
