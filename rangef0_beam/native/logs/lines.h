// What the readers of logs share. Each takes the usual lines of its format and declines the
// others, which go to its twin in io/formats/logs/. That twin is its specification.
#pragma once

#include <string>
#include <string_view>

#include "../common/checks.h"

namespace rangef0::logs {

using Text = std::string_view;

inline Text between(const char* at, const char* end) { return {at, size_t(end - at)}; }

// The first byte that passes the test, or the end. The test takes one byte or a vector of them.
template <class Test>
RANGEF0_INLINE const char* first(const char* at, const char* end, Test test) {
#ifdef __x86_64__
  for (; end - at >= 16; at += 16) {
    uint8_t __attribute__((vector_size(16))) bytes;
    std::memcpy(&bytes, at, sizeof bytes);
    if (int found = _mm_movemask_epi8(__m128i(test(bytes)))) return at + __builtin_ctz(found);
  }
#endif
  while (at != end && !test(uint8_t(*at))) at++;
  return at;
}

RANGEF0_INLINE const char* first_of(const char* at, const char* end, uint8_t wanted) {
  return first(at, end, [=](auto byte) { return byte == wanted; });
}

inline bool holds(Text text, char wanted) { return text.find(wanted) != text.npos; }

// A wanted field of one line. It is absent unless it has been given a text.
struct Cell {
  Text text;
  bool present = false;

  void set(Text found) { text = found, present = true; }
};

// The wanted fields of the lines that a reader took, as the buffers of Arrow's arrays.
struct Columns {
  int32_t* ends;     // For each column in turn, `lines + 1` offsets.
  uint8_t* absent;   // For each column in turn, `lines` flags.
  uint8_t* unread;   // For each line.
  std::vector<std::string> texts;
  size_t rows;

  template <class Reader>
  void fill(Reader& reader, const char* data, const int32_t* offsets, size_t lines, size_t limit) {
    std::vector<Cell> cells(reader.count());
    texts.assign(cells.size(), {});
    rows = 0;
    for (size_t line = 0; line < lines; line++) {
      const char *at = data + offsets[line], *end = data + offsets[line + 1];
      while (end != at && (end[-1] == '\n' || end[-1] == '\r')) end--;
      std::fill(cells.begin(), cells.end(), Cell{});
      unread[line] = size_t(end - at) > limit || may_be_no_row(at, end) ||
                     !reader.read(at, end, cells.data());
      if (unread[line]) continue;
      for (size_t i = 0; i < cells.size(); i++) {
        texts[i].append(cells[i].text);
        require(texts[i].size() <= INT32_MAX, "a column holds 2 GiB of text or more");
        ends[i * (lines + 1) + rows + 1] = int32_t(texts[i].size());
        absent[i * lines + rows] = !cells[i].present;
      }
      rows++;
    }
  }

 private:
  // A blank line, a comment or a directive, perhaps after a byte-order mark.
  static bool may_be_no_row(const char* at, const char* end) {
    return at == end || uint8_t(*at) <= ' ' || *at == '#' || uint8_t(*at) == 0xEF;
  }
};

}  // namespace rangef0::logs
