// Picks fields out of JSON records as raw text. Arrow's JSON reader cannot serve here: it fails a
// whole block for one line, and it sends some integers through floats.
#pragma once

#include <charconv>
#include <string>
#include <string_view>

#include "values.h"

namespace rangef0 {

// Accepts only what it can answer for. Any other record goes to Python's json, which reads it or
// says what is wrong with it. With no paths, it only checks the syntax.
class JsonFields {
 public:
  // A line holds an object. A record `in_document` may also be an array, and end in a comma.
  explicit JsonFields(const std::vector<std::string>& paths, bool in_document = false)
      : paths_(paths), found_(paths.size()), in_document_(in_document) {}

  // After a true result, field(i) holds the text of each wanted field.
  bool read(const char* at, const char* end) {
    end_ = end;
    std::fill(found_.begin(), found_.end(), std::string_view());
    at = blanks(at);
    if (paths_.size() >= 64 || !(is(at, '{') || (in_document_ && is(at, '[')))) return false;
    at = container(at, 0, {(u64(1) << paths_.size()) - 1, 0});
    if (!at) return false;
    at = blanks(at);
    if (at + (in_document_ && is(at, ',')) != end) return false;
    return std::all_of(found_.begin(), found_.end(), [](auto text) { return text.data(); });
  }
  std::string_view field(size_t index) const { return found_[index]; }

 private:
  static constexpr int kDepth = 64;
  static constexpr u64 kOnes = 0x0101010101010101, kTops = 0x80 * kOnes;

  // Each reader below gives the place after what it read, or null.
  using At = const char*;

  // The paths that lead into a container, as bits, and how many of their bytes led there.
  struct Leads {
    u64 paths;
    size_t used;
  };

  RANGEF0_INLINE bool is(At at, char c) const { return at != end_ && *at == c; }

  RANGEF0_INLINE At blanks(At at) const {
    while (at != end_ && uint8_t(*at) <= ' ') {
      if (*at != ' ' && *at != '\n' && *at != '\r' && *at != '\t') break;
      if (end_ - ++at < 8 || *at != ' ') continue;
      u64 others = load<u64>(at) ^ ' ' * kOnes;
      at += others ? __builtin_ctzll(others) / 8 : 8;
    }
    return at;
  }

  // The first quote, backslash or control character. Borrows spoil only the bytes after it.
  RANGEF0_INLINE At plain_text(At at) const {
    for (; end_ - at >= 8; at += 8) {
      u64 word = load<u64>(at);
      u64 stops = ((word ^ 2 * kOnes) - 33 * kOnes) | ((word ^ '\\' * kOnes) - kOnes);
      if ((stops &= ~word & kTops)) return at + __builtin_ctzll(stops) / 8;
    }
    while (at != end_ && *at != '"' && *at != '\\' && uint8_t(*at) >= ' ') at++;
    return at;
  }

  RANGEF0_INLINE At string(At at, bool& escaped) const {
    while (!is(at = plain_text(at + 1), '"')) {
      escaped = true;
      if (!is(at, '\\') || ++at == end_ || !*at || !std::strchr("\"\\/bfnrtu", *at)) return nullptr;
      u128 code = 0;
      if (*at == 'u' && (end_ - at < 5 || !read_hexadecimal(at + 1, at + 5, code))) return nullptr;
    }
    return at + 1;
  }

  RANGEF0_INLINE At digits(At at) const {
    if (at == end_ || !is_digit(*at)) return nullptr;
    for (; end_ - at >= 8; at += 8) {
      u64 word = load<u64>(at) ^ '0' * kOnes;
      u64 others = ((word + (0x80 - 10) * kOnes) | word) & kTops;
      if (others) return at + __builtin_ctzll(others) / 8;
    }
    while (at != end_ && is_digit(*at)) at++;
    return at;
  }

  RANGEF0_INLINE At number(At at) const {
    at += *at == '-';
    at = is(at, '0') ? at + 1 : digits(at);
    if (at && is(at, '.')) at = digits(at + 1);
    if (!at || at == end_ || (*at | 32) != 'e') return at;
    at++;
    return digits(at + (is(at, '+') || is(at, '-')));
  }

  At word(At at, std::string_view expected) const {
    bool same = std::string_view(at, end_ - at).substr(0, expected.size()) == expected;
    return same ? at + expected.size() : nullptr;
  }

  // The value of the member that has this name, or this index spelled as a name.
  RANGEF0_INLINE At member(At at, int depth, Leads leads, std::string_view name) {
    size_t used = leads.used + name.size();
    u64 ending = 0, passing = 0;
    for (u64 left = leads.paths; left; left &= left - 1) {
      int i = __builtin_ctzll(left);
      const std::string& path = paths_[i];
      if (path.size() < used || (path.size() > used && path[used] != '.')) continue;
      size_t same = 0;
      while (same < name.size() && path[leads.used + same] == name[same]) same++;
      if (same < name.size()) continue;
      if (found_[i].data()) return nullptr;  // The name has come again, and the last one counts.
      (path.size() == used ? ending : passing) |= u64(1) << i;
    }
    if (at == end_) return nullptr;
    At first = at;
    bool quoted = *at == '"', unusable = false;
    if (quoted) {
      at = string(at, unusable);
    } else if (*at <= '9') {
      at = number(at);
    } else if (*at == '{' || *at == '[') {
      return ending ? nullptr : container(at, depth + 1, {passing, used + 1});
    } else {
      unusable = *at == 'n';
      at = word(at, unusable ? "null" : *at == 't' ? "true" : "false");
    }
    if (!at || (ending && unusable)) return nullptr;
    for (; ending; ending &= ending - 1)
      found_[__builtin_ctzll(ending)] = {first + quoted, size_t(at - first) - 2 * quoted};
    return at;
  }

  At container(At at, int depth, Leads leads) {
    if (depth > kDepth) return nullptr;
    const char closer = *at + 2;
    if (is(at = blanks(at + 1), closer)) return at + 1;
    for (size_t index = 0;; index++) {
      std::string_view name;
      char spelled[20];
      if (closer == '}') {
        At first = at;
        bool escaped = false;
        if (!is(at, '"') || !(at = string(at, escaped)) || (escaped && leads.paths)) return nullptr;
        name = {first + 1, size_t(at - first) - 2};
        if (!is(at = blanks(at), ':')) return nullptr;
        at = blanks(at + 1);
      } else if (leads.paths) {
        name = {spelled, size_t(std::to_chars(spelled, spelled + 20, index).ptr - spelled)};
      }
      if (!(at = member(at, depth, leads, name))) return nullptr;
      if (!is(at = blanks(at), ',')) return is(at, closer) ? at + 1 : nullptr;
      at = blanks(at + 1);
    }
  }

  std::vector<std::string> paths_;
  std::vector<std::string_view> found_;
  bool in_document_;
  At end_ = nullptr;
};

}  // namespace rangef0
