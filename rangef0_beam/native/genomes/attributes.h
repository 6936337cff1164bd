// One attribute's value in a list of them: `tag=value;` as in GFF3, or `tag "value";` as in GTF.
#pragma once

#include <algorithm>
#include <cstddef>
#include <string_view>

namespace rangef0 {

class AttributeFinder {
 public:
  using Text = std::string_view;

  // `out` needs as many bytes as all the cells have: a value is never longer than its item.
  void start(const char* tag, size_t size, char* out) {
    tag_ = Text(tag, size);
    first_ = out_ = out;
  }

  size_t written() const { return out_ - first_; }

  // Appends the tag's values, with commas between them, and gives their number, up to 2.
  int read(const char* at, const char* end) {
    int values = 0;
    while (at < end) {
      const char* item = at;
      while (at < end && *at != '=' && *at != '"' && *at != ';') at++;
      if (at < end && *at == '=') {
        const char* equals = at;
        at = std::find(at, end, ';');
        if (trimmed(Text(item, equals - item)) == tag_) {
          if (values++) *out_++ = ',';
          Text value(equals + 1, at - equals - 1);
          values += value.find(',') != Text::npos;
          unescape(value);
        }
      } else {
        at = end_of_item(at, end);
        Text text = trimmed(Text(item, at - item));
        if (has_tag(text)) {
          if (values++) *out_++ = ',';
          Text value = unquoted(trimmed(text.substr(tag_.size())));
          out_ = std::copy(value.begin(), value.end(), out_);
        }
      }
      values = std::min(values, 2);
      at += at < end;
    }
    return values;
  }

 private:
  static Text trimmed(Text text) {
    while (!text.empty() && text.front() == ' ') text.remove_prefix(1);
    while (!text.empty() && text.back() == ' ') text.remove_suffix(1);
    return text;
  }

  static Text unquoted(Text text) {
    if (text.empty() || text.front() != '"') return text;
    text.remove_prefix(1);
    return text.substr(0, text.find('"'));
  }

  // A semicolon inside quotes is text.
  static const char* end_of_item(const char* at, const char* end) {
    for (bool quoted = false; at < end && (quoted || *at != ';'); at++) quoted ^= *at == '"';
    return at;
  }

  static int digit(char mark) {
    if (mark >= '0' && mark <= '9') return mark - '0';
    char lower = mark | 32;
    return lower >= 'a' && lower <= 'f' ? lower - 'a' + 10 : -1;
  }

  // Whether the item's first word is the tag.
  bool has_tag(Text text) const {
    size_t size = tag_.size();
    if (text.empty() || text.size() < size || (text.size() > size && text[size] != ' ')) {
      return false;
    }
    return text.substr(0, size) == tag_ && tag_.find(' ') == Text::npos;
  }

  void unescape(Text value) {
    for (size_t i = 0; i < value.size(); i++) {
      bool escape = value[i] == '%' && i + 2 < value.size();
      if (escape && digit(value[i + 1]) >= 0 && digit(value[i + 2]) >= 0) {
        *out_++ = char(16 * digit(value[i + 1]) + digit(value[i + 2]));
        i += 2;
      } else {
        *out_++ = value[i];
      }
    }
  }

  Text tag_;
  char *first_, *out_;
};

}  // namespace rangef0
