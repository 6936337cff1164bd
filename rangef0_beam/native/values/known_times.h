// Times in the spellings that need no format. `TimeStyle.parse` in columns/times.py is the
// specification. Each step here makes the first choice that its regular expressions would make, and
// never goes back, so a text that is read to its end is read alike. Any other is left to Python.
#pragma once

#include "moment.h"

namespace rangef0 {

class KnownTime {
 public:
  enum Order { kUnknown = -1, kMonthFirst, kDayFirst };

  __attribute__((flatten)) static Form read(Cursor cell, int order, int64_t& result) {
    cell.trim();
    if (cell.end - cell.at > kLongest) return Form::kUnread;
    cell.skip('[');
    if (!cell.done() && cell.end[-1] == ']' && std::find(cell.at, cell.end, '[') == cell.end) {
      cell.end--;
    }
    Form form = read_plain(cell, order, result);
    if (form != Form::kUnread) return form;
    // Newer locales put a space that does not break before AM and PM.
    char plain[kLongest], *end = plain;
    bool changed = false;
    while (!cell.done()) {
      bool space = cell.skip_word("\xe2\x80\xaf") || cell.skip_word("\xc2\xa0");
      *end++ = space ? ' ' : *cell.at++;
      changed |= space;
    }
    return changed ? read_plain({plain, end}, order, result) : form;
  }

 private:
  static constexpr int kLongest = 100;

  // One of a date's three parts. A month's name has no digits.
  struct Part {
    int value = 0, digits = 0;
  };

  KnownTime(Cursor text, int order) : text_(text), order_(order) {}

  // As one function, it keeps its place and its parts in registers.
  __attribute__((flatten, noinline)) static Form read_plain(Cursor text, int order,
                                                            int64_t& result) {
    return KnownTime(text, order).whole(result);
  }

  Form whole(int64_t& result) {
    if (!weekday()) return Form::kUnread;
    Part first, second, third;
    if (!part(4, first)) return Form::kUnread;
    bool read;
    if (first.digits == 4 && Cursor::is_digit(text_.peek())) {
      moment_.year = first.value;
      read = compact();
    } else {
      read = separator(false) && part(2, second) && year_or_day_and_clock(third) &&
             date(first, second, third);
    }
    return read && text_.done() ? moment_.place(form_, result) : Form::kUnread;
  }

  bool weekday() {
    if (!Cursor::is_letter(text_.peek()) || !take_short_name(text_, kWeekdays)) return true;
    text_.take_while(Cursor::is_letter);
    text_.skip('.');
    text_.skip(',');
    return text_.skip_spaces();
  }

  bool part(int most, Part& found) {
    if ((found.digits = text_.digits(most, found.value))) return true;
    if (!(found.value = take_short_name(text_, kMonths))) return false;
    std::string_view rest = text_.take_while(Cursor::is_letter);
    if (rest.empty()) return true;
    std::string_view wanted = kMonths[found.value - 1].substr(3);
    Cursor letters{rest.data(), rest.data() + rest.size()};
    return letters.skip_word(rest.size() == 1 ? wanted.substr(0, 1) : wanted) && letters.done();
  }

  bool separator(bool or_comma) {
    auto fits = [=](char c) { return c == ' ' || (c >= (or_comma ? ',' : '-') && c <= '/'); };
    return !text_.take_while(fits).empty();
  }

  // What follows the year in 20240305T101500.
  bool compact() {
    return text_.pair(0, 99, moment_.month) && text_.pair(0, 99, moment_.day) &&
           text_.skip_word("t") && text_.pair(0, 99, moment_.hour) &&
           text_.pair(0, 99, moment_.minute) && text_.pair(0, 99, moment_.second) && fraction() &&
           half_and_zone();
  }

  bool year_or_day_and_clock(Part& third) {
    Cursor before = text_;
    if (!separator(true) || !(third.digits = text_.digits(4, third.value))) return false;
    if (text_.done()) return true;
    if (third.digits <= 2 && text_.peek() == ':') {  // The year comes last, as in C's ctime.
      text_ = before;
      return gap() && clock() && text_.skip_spaces() &&
             (third.digits = text_.digits(4, third.value)) == 4;
    }
    return ((third.digits == 4 && text_.skip(':')) || text_.skip_word("t") || gap()) && clock();
  }

  bool gap() {
    text_.skip(',');
    return text_.skip_spaces() && (!text_.skip_word("at") || text_.skip_spaces());
  }

  bool clock() {
    if (!(text_.digits(2, moment_.hour) && text_.skip(':') && text_.pair(0, 99, moment_.minute))) {
      return false;
    }
    if (text_.skip(':') && !(text_.pair(0, 99, moment_.second) && fraction())) return false;
    return half_and_zone();
  }

  bool fraction() {
    return !(text_.skip('.') || text_.skip(',')) || moment_.take_fraction(text_, 9);
  }

  bool half_and_zone() {
    form_ = Form::kLocal;
    if (text_.done()) return true;
    Cursor next = after_spaces();
    if (char half = Cursor::lowered(next.peek()); (half == 'a') | (half == 'p')) {
      next.at++;
      next.skip('.');
      if (!next.skip_word("m") || moment_.hour < 1 || moment_.hour > 12) return false;
      next.skip('.');
      moment_.hour = moment_.hour % 12 + 12 * (half == 'p');
      text_ = next;
      next = after_spaces();
    }
    if (next.skip_word("z") || next.skip_word("utc") || next.skip_word("gmt")) {
      form_ = Form::kZoned;
      text_ = next;
      next = after_spaces();
    }
    int sign = next.skip('+') ? 1 : next.skip('-') ? -1 : 0, hours, minutes = 0;
    if (!sign) return true;
    if (!next.pair(0, 23, hours)) return false;
    next.skip(':');
    next.pair(0, 59, minutes);
    moment_.seconds_east = sign * (hours * 3600 + minutes * 60);
    form_ = Form::kZoned;
    text_ = next;
    if (!text_.done()) zone_name();
    return true;
  }

  // After an offset, CET, (Central European Time) and [Europe/Paris] add nothing.
  void zone_name() {
    Cursor next = after_spaces();
    char opening = next.peek(), closing = text_.end[-1];
    if ((opening == '(' && closing == ')') || (opening == '[' && closing == ']')) {
      text_.at = text_.end;
    } else if (size_t size = next.take_while(Cursor::is_letter).size(); size >= 3 && size <= 5) {
      text_ = next;
    }
  }

  Cursor after_spaces() const {
    Cursor next = text_;
    next.skip_spaces();
    return next;
  }

  bool date(Part first, Part second, Part third) {
    Part year = third, month = first, day = second;
    if (first.digits == 4) {
      year = first, month = second, day = third;
    } else if (!second.digits || (first.digits && order_ == kDayFirst)) {
      std::swap(month, day);
    } else if (first.digits && order_ == kUnknown && first.value != second.value) {
      return false;
    }
    moment_.year = year.value, moment_.month = month.value, moment_.day = day.value;
    return year.digits == 4 && day.digits;
  }

  Cursor text_;
  int order_;
  Moment moment_;
  Form form_ = Form::kDate;
};

}  // namespace rangef0
