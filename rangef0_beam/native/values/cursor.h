// A place in one cell's text. What fails to match does not move it, and nothing reads past the end.
#pragma once

#include <string_view>

#include "../common/words.h"

namespace rangef0 {

struct Cursor {
  const char *at, *end;

  static bool is_digit(char c) { return unsigned(c - '0') < 10; }
  static bool is_letter(char c) { return unsigned((c | 32) - 'a') < 26; }
  static char lowered(char c) { return unsigned(c - 'A') < 26 ? c | 32 : c; }

  bool done() const { return at == end; }
  // Zero past the end.
  char peek(ptrdiff_t ahead = 0) const { return end - at > ahead ? at[ahead] : 0; }
  bool skip(char c) { return at != end && *at == c && ++at; }

  // In either case. `word` is in lower case.
  bool skip_word(std::string_view word) {
    if (size_t(end - at) < word.size()) return false;
    for (size_t i = 0; i < word.size(); i++) {
      if (lowered(at[i]) != word[i]) return false;
    }
    at += word.size();
    return true;
  }

  template <class Fits>
  std::string_view take_while(Fits fits) {
    const char* first = at;
    while (at != end && fits(*at)) at++;
    return {first, size_t(at - first)};
  }

  bool skip_spaces() { return !take_while([](char c) { return c == ' '; }).empty(); }

  void trim() {
    skip_spaces();
    while (at != end && end[-1] == ' ') end--;
  }

  // Takes as many digits as it can, up to `most`, which is below 10. Returns how many.
  int digits(int most, int& value) {
    int count = 0;
    for (value = 0; count < most && is_digit(peek()); count++) value = value * 10 + (*at++ - '0');
    return count;
  }

  // Takes two digits, if they make a number from `least` to `most`.
  bool pair(int least, int most, int& value) {
    if (end - at < 2 || !is_digit(at[0]) || !is_digit(at[1])) return false;
    int found = (at[0] - '0') * 10 + (at[1] - '0');
    if (found < least || found > most) return false;
    value = found;
    at += 2;
    return true;
  }
};

}  // namespace rangef0
