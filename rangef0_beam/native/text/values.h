// Readers for the common spellings of numbers and times. Each returns false for anything else,
// which then goes to the Python reader in columns/numbers.py or columns/times.py.
#pragma once

#include <string_view>

#include "digits.h"

namespace rangef0 {

inline bool is_digit(char c) { return unsigned(c - '0') < 10; }

inline void trim(const char*& at, const char*& end) {
  while (at != end && *at == ' ') at++;
  while (at != end && end[-1] == ' ') end--;
}

inline bool read_hexadecimal(const char* at, const char* end, u128& value) {
  if (end - at > 16) return false;
  for (; at != end; at++) {
    unsigned letter = unsigned((*at | 32) - 'a');
    if (!is_digit(*at) && letter >= 6) return false;
    value = value << 4 | (is_digit(*at) ? *at - '0' : letter + 10);
  }
  return true;
}

enum Rounding { kNone, kHalfUp, kToOdd };  // As in columns/numbers.py.

// Gives the number times 10^decimals. Unless the decimal mark is `certain`, "1.234" is left to
// Python, since the mark may be separating thousands.
__attribute__((noinline)) inline bool read_number(const char* at, const char* end, int decimals,
                                                  char mark, bool certain, int rounding,
                                                  int64_t& result) {
  trim(at, end);
  bool negative = at != end && *at == '-';
  at += at != end && (*at == '-' || *at == '+');
  u128 value = 0;
  if (end - at > 2 && at[0] == '0' && (at[1] | 32) == 'x') {
    if (!read_hexadecimal(at + 2, end, value)) return false;
  } else {
    const char* first = at;
    for (; at != end && is_digit(*at) && !upper(value); at++) value = value * 10 + (*at - '0');
    if (at == first) return false;
    if (at != end) {
      if (*at++ != mark || (!certain && end - at == 3 && value && value < 1000)) return false;
      for (; at != end && decimals && !upper(value); at++, decimals--) {
        if (!is_digit(*at)) return false;
        value = value * 10 + (*at - '0');
      }
      if (!std::all_of(at, end, [](char c) { return c == '0'; })) {
        if (!rounding || decimals || !std::all_of(at, end, is_digit)) return false;
        value = rounding == kToOdd ? value | 1 : value + (*at >= '5');
      }
    }
  }
  for (; decimals && !upper(value); decimals--) value *= 10;
  if (value >> 63) return false;
  result = negative ? -int64_t(value) : int64_t(value);
  return true;
}

// A length of time as 01:30:00, PT1H30M, 1h30m or 1.5ms, in nanoseconds. Only seconds and their
// parts have a fraction.
inline bool read_duration(const char* at, const char* end, int64_t& result) {
  constexpr u64 kSecond = 1000000000;
  trim(at, end);
  u128 total = 0;
  u64 whole = 0, fraction = 0;
  auto number = [&](ptrdiff_t least, ptrdiff_t most) {
    const char* first = at;
    for (whole = 0; at != end && is_digit(*at) && at - first < most; at++) {
      whole = whole * 10 + (*at - '0');
    }
    return at - first >= least;
  };
  auto skip = [&](char c) { return at != end && (*at | 32) == (c | 32) && *at > 32 && ++at; };
  auto seconds_fraction = [&] {
    if (!skip('.')) return true;
    const char* first = at;
    for (u64 scale = kSecond / 10; scale && at != end && is_digit(*at); scale /= 10) {
      fraction += (*at++ - '0') * scale;
    }
    return at != first;
  };
  const char* start = at;
  if (end - at > 2 && end[-1] == 's' && !is_digit(end[-2]) && number(1, 9) && seconds_fraction()) {
    const std::string_view unit(at, end - at);
    const u64 parts = unit == "ms" ? 1000 : unit == "us" || unit == "µs" ? 1000000 : kSecond;
    result = (whole * kSecond + fraction) / parts;
    return (parts < kSecond || unit == "ns") && fraction % parts == 0;
  }
  at = start, fraction = 0;
  if (number(1, 9) && skip(':')) {
    total = whole * 3600;
    if (!number(2, 2) || whole > 59 || !skip(':')) return false;
    total += whole * 60;
    if (!number(2, 2) || whole > 59 || !seconds_fraction()) return false;
    total += whole;
  } else {
    at = start;
    bool iso = skip('p'), found = false;
    for (auto [unit, seconds] : {std::pair{'d', 86400}, {'h', 3600}, {'m', 60}, {'s', 1}}) {
      if (iso && unit == 'h' && at != end && (!skip('t') || at == end)) return false;
      const char* before = at;
      if (number(1, 9) && (unit != 's' || seconds_fraction()) && skip(unit)) {
        total += whole * seconds;
        found = true;
      } else {
        at = before;
      }
    }
    // A closing capital M may mean months, which the slower reader looks into.
    if (!found || (!iso && end[-1] == 'M')) return false;
  }
  total = total * kSecond + fraction;
  result = int64_t(total & ~(u128(1) << 63));
  return at == end && !(total >> 63);
}

enum TimeForm : uint8_t { kUnread, kZoned, kLocal, kDate };

// ISO 8601 with a T or a space: gives nanoseconds since 1970, in UTC if the text has a zone.
// It also takes 06/Feb/2019:00:00:38 +0000, as web servers and S3 write it.
inline TimeForm read_time(const char* at, const char* end, int64_t& result) {
  trim(at, end);
  char iso[] = "yyyy-mm-ddThh:mm:ss +zzzz";
  if (end - at == 26 && at[2] == '/' && at[6] == '/' && at[11] == ':') {
    size_t place = std::string_view("JanFebMarAprMayJunJulAugSepOctNovDec").find(at + 3, 0, 3);
    if (place >= 36 || place % 3) return kUnread;
    std::memcpy(iso, at + 7, 4), std::memcpy(iso + 8, at, 2), std::memcpy(iso + 11, at + 12, 14);
    iso[5] = '0' + (place / 3 + 1) / 10, iso[6] = '0' + (place / 3 + 1) % 10;
    at = iso, end = iso + 25;
  }
  auto number = [&](int digits, int& value) {
    if (end - at < digits || !std::all_of(at, at + digits, is_digit)) return false;
    for (value = 0; digits--; at++) value = value * 10 + (*at - '0');
    return true;
  };
  auto skip = [&](char c) { return at != end && *at == c && ++at; };
  int year, month, day, hour = 0, minute = 0, second = 0, east = 0;
  if (!(number(4, year) && skip('-') && number(2, month) && skip('-') && number(2, day))) {
    return kUnread;
  }
  if (year < 1700 || year > 2250 || month < 1 || month > 12) return kUnread;
  static constexpr int kBefore[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
  bool leap = year % 4 == 0 && (year % 100 || year % 400 == 0);
  if (day < 1 || day > kBefore[month] - kBefore[month - 1] + (leap && month == 2)) return kUnread;
  int64_t past = year - 1, nanoseconds = 0;
  int64_t days = past * 365 + past / 4 - past / 100 + past / 400 - 719162 + kBefore[month - 1] +
                 (leap && month > 2) + day - 1;
  TimeForm form = kDate;
  if (at != end) {
    form = kLocal;
    if (!((skip('T') || skip(' ')) && number(2, hour) && skip(':') && number(2, minute))) {
      return kUnread;
    }
    if (skip(':')) {
      if (!number(2, second)) return kUnread;
      if (skip('.') || skip(',')) {
        if (at == end || !is_digit(*at)) return kUnread;
        for (int scale = 100000000; scale && at != end && is_digit(*at); scale /= 10) {
          nanoseconds += (*at++ - '0') * scale;
        }
      }
    }
    if (hour > 23 || minute > 59 || second > 59) return kUnread;
    skip(' ');
    int sign = skip('+') ? 1 : skip('-') ? -1 : 0, hours, minutes = 0;
    if (sign) {
      if (!number(2, hours)) return kUnread;
      if ((skip(':') || at != end) && !number(2, minutes)) return kUnread;
      if (hours > 23 || minutes > 59) return kUnread;
      east = sign * (hours * 3600 + minutes * 60);
    }
    if (sign || skip('Z')) form = kZoned;
    if (at != end) return kUnread;
  }
  result = (days * 86400 + hour * 3600 + minute * 60 + second - east) * 1000000000 + nanoseconds;
  return form;
}

}  // namespace rangef0
