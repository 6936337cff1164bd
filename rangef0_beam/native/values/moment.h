// The parts of a date and time, and the English names for some of them.
#pragma once

#include "cursor.h"

namespace rangef0 {

// `Form` of columns/times.py.
enum class Form : uint8_t { kUnread, kZoned, kLocal, kDate };

constexpr std::string_view kMonths[] = {"january",   "february", "march",    "april",
                                        "may",       "june",     "july",     "august",
                                        "september", "october",  "november", "december"};
constexpr std::string_view kWeekdays[] = {"monday", "tuesday",  "wednesday", "thursday",
                                          "friday", "saturday", "sunday"};

// Takes the first three letters of one of `names`, and gives its number from 1; or else 0.
template <size_t N>
inline int take_short_name(Cursor& text, const std::string_view (&names)[N]) {
  if (text.end - text.at < 3) return 0;
  auto code = [](const char* at) {
    return u32(uint8_t(at[0])) | u32(uint8_t(at[1])) << 8 | u32(uint8_t(at[2])) << 16;
  };
  u32 wanted = code(text.at) | 0x202020;
  int found = 0;
#pragma GCC unroll 12  // Without a branch, since the name cannot be foreseen.
  for (size_t i = 0; i < N; i++) found += (code(names[i].data()) == wanted) * int(i + 1);
  text.at += found ? 3 : 0;
  return found;
}

struct Moment {
  int year = 1900, month = 1, day = 1;  // As strptime has them, where a format leaves them out.
  int hour = 0, minute = 0, second = 0, nanosecond = 0;
  int seconds_east = 0;

  // Takes up to `most` decimals of a second, which is at most 9.
  bool take_fraction(Cursor& text, int most) {
    static constexpr int kScales[] = {0,      100000000, 10000000, 1000000, 100000,
                                      10000, 1000,      100,      10,      1};
    int count = text.digits(most, nanosecond);
    nanosecond *= kScales[count];
    return count;
  }

  // Nanoseconds since 1970. Leap seconds, 24:00 and years that may not fit are left to Python.
  Form place(Form form, int64_t& result) const {
    static constexpr int kBefore[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
    if (year < 1700 || year > 2250 || month < 1 || month > 12) return Form::kUnread;
    bool leap = (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0));
    int longest = kBefore[month] - kBefore[month - 1] + (leap & (month == 2));
    if (day < 1 || day > longest || hour > 23 || minute > 59 || second > 59) return Form::kUnread;
    int past = year - 1;
    int64_t days = past * 365 + past / 4 - past / 100 + past / 400 - 719162 + kBefore[month - 1] +
                   (leap & (month > 2)) + day - 1;
    int64_t seconds = days * 86400 + hour * 3600 + minute * 60 + second - seconds_east;
    result = seconds * 1000000000 + nanosecond;
    return form;
  }
};

}  // namespace rangef0
