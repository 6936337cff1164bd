// Rows under a line that names their fields: those of W3C's extended format, and Zeek's.
#pragma once

#include "lines.h"

namespace rangef0::logs {

class NamedRow {
 public:
  size_t count() const { return wanted_.size(); }

 protected:
  // A wanted index from `width` up stands for a field that these rows lack.
  NamedRow(size_t width, const std::vector<size_t>& wanted) : wanted_(wanted), fields_(width) {
    require(width, "a row has at least one field");
  }

  // Whether the separator cuts the line into just as many fields as there are names.
  bool split(const char* at, const char* end, char separator) {
    for (Text& field : fields_) {
      const char* stop = first_of(at, end, separator);
      field = between(at, stop);
      if (stop == end) return &field == &fields_.back();
      at = stop + 1;
    }
    return false;
  }

  // `tidy` may change a field, and says whether it could.
  template <class Tidy>
  bool pick(Cell* cells, Tidy tidy) const {
    for (size_t i = 0; i < wanted_.size(); i++) {
      if (wanted_[i] >= fields_.size()) continue;
      cells[i].set(fields_[wanted_[i]]);
      if (!tidy(cells[i].text)) return false;
    }
    return true;
  }

  std::vector<size_t> wanted_;
  std::vector<Text> fields_;
};

class W3cRow : public NamedRow {
 public:
  W3cRow(size_t width, const std::vector<size_t>& wanted, bool tabbed, bool quotes)
      : NamedRow(width, wanted), tabbed_(tabbed), quotes_(quotes) {}

  bool read(const char* at, const char* end, Cell* cells) {
    if (holds(between(at, end), '\t')) {
      if (holds(between(at, end), '\n') || holds(between(at, end), '\r')) return false;
      return tabbed_ && split(at, end, '\t') &&
             pick(cells, [&](Text& text) { return unwrap(text); });
    }
    return words(at, end) && pick(cells, [](Text&) { return true; });
  }

 private:
  bool words(const char* at, const char* end) {
    for (Text& field : fields_) {
      if (at == end) return false;
      const char* stop;
      if (quotes_ && *at == '"') {
        if ((stop = first_of(at + 1, end, '"')) == end) return false;
        field = between(at + 1, stop++);
        if (stop != end && *stop != ' ') return false;
      } else {
        // A line end here is one that a stray quote has swallowed.
        stop = first(at, end, [](auto c) { return (c == ' ') | (c == '\n') | (c == '\r'); });
        if (stop != end && *stop != ' ') return false;
        field = between(at, stop);
      }
      for (at = stop; at != end && *at == ' ';) at++;
    }
    return at == end;
  }

  bool unwrap(Text& text) const {
    if (text.empty()) return true;
    if (text.front() == ' ' || text.back() == ' ') return false;
    if (!quotes_ || text.front() != '"') return true;
    if (text.find('"', 1) != text.size() - 1) return false;
    text = text.substr(1, text.size() - 2);
    return true;
  }

  bool tabbed_, quotes_;
};

class ZeekRow : public NamedRow {
 public:
  ZeekRow(size_t width, const std::vector<size_t>& wanted, char separator, std::string unset,
          std::string empty)
      : NamedRow(width, wanted), separator_(separator), unset_(unset), empty_(empty) {}

  bool read(const char* at, const char* end, Cell* cells) {
    return split(at, end, separator_) && pick(cells, [&](Text& text) {
             text = text == unset_ ? "-" : text == empty_ ? "" : text == "-" ? "\\x2d" : text;
             return true;
           });
  }

 private:
  char separator_;
  std::string unset_, empty_;
};

}  // namespace rangef0::logs
