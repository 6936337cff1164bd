// A line of key=value pairs.
#pragma once

#include "lines.h"

namespace rangef0::logs {

class LogfmtRow {
 public:
  explicit LogfmtRow(const std::vector<std::string>& keys) : keys_(keys), unescaped_(keys.size()) {}

  size_t count() const { return keys_.size(); }

  bool read(const char* at, const char* end, Cell* cells) {
    bool paired = false;
    for (;;) {
      while (at != end && is_blank(*at)) at++;
      if (at == end) return paired;
      Text key, value;
      if (*at == '"') {  // Text that stands alone, or a key in quotes.
        if (!(at = quoted(at, end, value))) return false;
        continue;
      }
      key = between(at, first(at, end, [](auto byte) { return (byte <= ' ') | (byte == '='); }));
      if ((at += key.size()) == end || *at != '=') continue;
      const bool in_quotes = ++at != end && *at == '"';
      if (in_quotes) {
        if (!(at = quoted(at, end, value))) return false;
      } else {
        value = between(at, first(at, end, [](auto byte) { return byte <= ' '; }));
        at += value.size();
      }
      if (key.empty()) continue;
      paired = true;
      for (size_t i = 0; i < keys_.size(); i++) {
        if (key != keys_[i]) continue;
        if (cells[i].present) return false;
        cells[i].set(value);
        if (in_quotes && holds(value, '\\') && !unescape(cells[i].text, unescaped_[i])) return false;
      }
    }
  }

 private:
  static bool is_blank(char c) { return uint8_t(c) <= ' '; }

  // Gives the place past the closing quote, or null unless a blank or the line's end is there.
  static const char* quoted(const char* open, const char* end, Text& text) {
    for (const char* at = open + 1;; at += 2) {
      at = first(at, end, [](auto byte) { return (byte == '"') | (byte == '\\'); });
      if (at != end && *at == '"') {
        text = between(open + 1, at++);
        return at == end || is_blank(*at) ? at : nullptr;
      }
      if (end - at < 2) return nullptr;
    }
  }

  // `quoted` has seen to it that a byte follows each backslash.
  static bool unescape(Text& text, std::string& out) {
    constexpr Text kWritten = "\"\\nrt", kMeant = "\"\\\n\r\t";
    out.clear();
    for (size_t at = 0; at < text.size(); at++) {
      if (text[at] != '\\') {
        out += text[at];
      } else if (size_t known = kWritten.find(text[++at]); known != Text::npos) {
        out += kMeant[known];
      } else {
        return false;
      }
    }
    text = out;
    return true;
  }

  std::vector<std::string> keys_, unescaped_;
};

}  // namespace rangef0::logs
