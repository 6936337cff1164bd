// Cuts a line of an access log into fields. It accepts just what the regular expression in
// io/access_log.py does, which is its specification, in a tenth of the time.
#pragma once

#include <string_view>

#include "values.h"

namespace rangef0 {

class AccessLine {
 public:
  // In the order of FIELDS in io/access_log.py.
  enum Field { kClient, kTime, kMethod, kUrl, kStatus, kBytes, kReferer, kAgent, kFields };

  bool read(const char* at, const char* end) {
    while (end != at && (end[-1] == '\n' || end[-1] == '\r')) end--;
    rest_ = {at, size_t(end - at)};
    Text identity, user, request;
    if (!(word(fields_[kClient]) && word(identity) && until('[', user))) return false;
    if (identity.find_first_of(".:") != identity.npos) return false;
    if (fields_[kClient][0] == '#' || user.size() < 2 || user.back() != ' ') return false;
    if (!(until(']', fields_[kTime]) && skip(" \"") && quoted(request) && skip("\" ")))
      return false;
    if (!(number(fields_[kStatus]) && skip(" ") && number(fields_[kBytes]))) return false;
    if (fields_[kStatus].size() != 3 && fields_[kStatus] != "-") return false;
    if (!rest_.empty() && !is_space(rest_[0])) return false;
    if (!(skip(" \"") && quoted(fields_[kReferer]) && skip("\" \"") && quoted(fields_[kAgent]))) {
      fields_[kReferer] = fields_[kAgent] = {};
    }
    if (fields_[kBytes] == "-") fields_[kBytes] = "0";
    size_t space = request.find(' ');
    fields_[kMethod] = request.substr(0, space);
    Text target = request.substr(space + 1);
    fields_[kUrl] = target.substr(0, target.rfind(" HTTP/"));
    return true;
  }

  std::string_view field(size_t index) const { return fields_[index]; }

 private:
  using Text = std::string_view;

  static bool is_space(char c) { return c == ' ' || c == '\t' || c == '\f'; }

  Text take(size_t size) {
    Text taken = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return taken;
  }
  RANGEF0_INLINE bool skip(Text expected) {
    return rest_.substr(0, expected.size()) == expected && !take(expected.size()).empty();
  }
  bool word(Text& text) {
    text = take(std::find_if(rest_.begin(), rest_.end(), is_space) - rest_.begin());
    return !text.empty() && skip(" ");
  }
  bool until(char mark, Text& text) {
    size_t size = rest_.find(mark);
    if (!size || size == rest_.npos) return false;
    text = take(size + 1).substr(0, size);
    return true;
  }
  bool number(Text& text) {
    size_t size = std::find_if_not(rest_.begin(), rest_.end(), is_digit) - rest_.begin();
    text = take(size ? size : rest_.substr(0, 1) == "-");
    return !text.empty();
  }
  // Up to the first quote that has no backslash, or to the end.
  bool quoted(Text& text) {
    size_t size = std::min(rest_.find('"'), rest_.size());
    if (rest_.substr(0, size).find('\\') != rest_.npos) {
      for (size = 0; size < rest_.size() && rest_[size] != '"';) size += 1 + (rest_[size] == '\\');
      if (size > rest_.size()) size -= 2;
    }
    text = take(size);
    return true;
  }

  Text rest_, fields_[kFields];
};

}  // namespace rangef0
