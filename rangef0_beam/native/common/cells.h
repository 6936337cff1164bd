// A column of text that lies among other bytes.
#pragma once

#include <string_view>

#include "words.h"

namespace rangef0 {

// The cell of row i starts `opening` bytes after `starts[i * stride]`, and ends `ending` bytes
// before the next start. With the defaults, it is an Arrow binary array.
struct Cells {
  const char* text;
  size_t text_size;
  const u32* starts;
  size_t stride = 1, ending = 0, opening = 0;

  const char* first(size_t row) const { return text + starts[row * stride] + opening; }
  const char* end(size_t row) const { return text + starts[row * stride + 1] - ending; }
  size_t size(size_t row) const { return end(row) - first(row); }
  std::string_view operator[](size_t row) const { return {first(row), size(row)}; }
};

}  // namespace rangef0
