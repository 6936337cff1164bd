// Times in a format of strptime's, under the C locale. `TimeStyle.parse` in columns/times.py is the
// specification. Each directive takes what strptime's regular expression would try first, and never
// goes back, so a text that is read to its end is read alike. Any other is left to Python.
#pragma once

#include <string>

#include "moment.h"

namespace rangef0 {

class TimeFormat {
 public:
  TimeFormat() = default;

  // In `pattern`, a space stands for any run of them. `timed` is whether it has a time of day.
  TimeFormat(const std::string& pattern, bool timed) : timed_(timed) {
    for (size_t i = 0; i < pattern.size(); i++) {
      char directive = pattern[i] == ' ' ? ' ' : 0, literal = Cursor::lowered(pattern[i]);
      if (literal == '%') directive = pattern[++i];  // A string has a zero at its end.
      if (literal == '%' && !directive) directive = '?';
      steps_.push_back({directive == '%' ? '\0' : directive, literal});
      names_zone_ |= directive == 'Z';
      may_say_utc_ |= directive == 'Z' || literal == 'z' || literal == 'u' || literal == 'g';
    }
  }

  __attribute__((flatten)) Form read(Cursor text, int64_t& result) const {
    text.trim();
    const Cursor whole = text;
    Reading found;
    for (Step step : steps_) {
      if (step.directive) {
        if (!take(step.directive, text, found)) return Form::kUnread;
      } else if (text.done() || Cursor::lowered(*text.at++) != step.literal) {
        return Form::kUnread;
      }
    }
    if (!text.done() || whole.done()) return Form::kUnread;
    if (found.of_twelve) found.hour = found.hour % 12 + 12 * found.afternoon;
    if (found.has_offset) return found.place(Form::kZoned, result);
    bool utc = false;
    if (may_say_utc_) {
      // Only Python knows where a word of another script ends.
      if (std::any_of(whole.at, whole.end, [](char c) { return c & 0x80; })) return Form::kUnread;
      utc = says_utc(whole);
    }
    if (names_zone_ && !utc) return Form::kUnread;
    return found.place(!timed_ ? Form::kDate : utc ? Form::kZoned : Form::kLocal, result);
  }

 private:
  struct Step {
    char directive, literal;  // The literal counts if the directive is zero.
  };

  struct Reading : Moment {
    bool of_twelve = false, afternoon = false, has_offset = false;
  };

  static bool take(char directive, Cursor& text, Reading& found) {
    auto number = [&](int least, int most, int& value) {
      return text.pair(least, most, value) || (text.digits(1, value) && value >= least);
    };
    auto name = [&](auto& names, bool in_full) {
      int place = take_short_name(text, names);
      return place && (!in_full || text.skip_word(names[place - 1].substr(3))) ? place : 0;
    };
    switch (directive) {
      case ' ':
        return text.skip_spaces();
      case 'Y':
        return text.digits(4, found.year) == 4;
      case 'y':
        return text.pair(0, 99, found.year) && (found.year += found.year <= 68 ? 2000 : 1900);
      case 'm':
        return number(1, 12, found.month);
      case 'b':
      case 'B':
        return (found.month = name(kMonths, directive == 'B'));
      case 'd':
        return number(1, 31, found.day);
      case 'a':
      case 'A':
        return name(kWeekdays, directive == 'A');
      case 'H':
        found.of_twelve = false;
        return number(0, 23, found.hour);
      case 'I':
        found.of_twelve = true;
        return number(1, 12, found.hour);
      case 'p':
        found.afternoon = Cursor::lowered(text.peek()) == 'p';
        return text.skip_word(found.afternoon ? "pm" : "am");
      case 'M':
        return number(0, 59, found.minute);
      case 'S':
        return number(0, 61, found.second);
      case 'f':
        return found.take_fraction(text, 6);
      case 'z':
        return (found.has_offset = offset(text, found.seconds_east));
      case 'Z':
        return text.skip_word("utc") || text.skip_word("gmt");
      default:
        return false;
    }
  }

  static bool offset(Cursor& text, int& seconds_east) {
    if (text.skip('Z')) return true;
    int sign = text.skip('+') ? 1 : text.skip('-') ? -1 : 0, hours, minutes;
    if (!sign || !text.pair(0, 23, hours)) return false;
    text.skip(':');
    if (!text.pair(0, 59, minutes)) return false;
    seconds_east = sign * (hours * 3600 + minutes * 60);
    return text.peek() != ':' && !Cursor::is_digit(text.peek());  // Those would be seconds.
  }

  // `_UTC` of columns/times.py, on ASCII.
  static bool says_utc(Cursor cell) {
    auto byte = [&](ptrdiff_t i) { return i < 0 ? '\0' : cell.peek(i); };
    auto in_word = [](char c) { return Cursor::is_digit(c) || Cursor::is_letter(c) || c == '_'; };
    for (ptrdiff_t i = cell.end - cell.at; i--;) {
      if (in_word(byte(i + 1))) continue;
      if (byte(i) == 'Z' && Cursor::is_digit(byte(i - 1 - (byte(i - 1) == ' ')))) return true;
      if (i < 2 || in_word(byte(i - 3))) continue;
      std::string_view word(cell.at + i - 2, 3);
      if (word == "UTC" || word == "GMT") return true;
    }
    return false;
  }

  std::vector<Step> steps_;
  bool timed_ = false, names_zone_ = false, may_say_utc_ = false;
};

}  // namespace rangef0
