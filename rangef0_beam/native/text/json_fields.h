// Picks fields out of JSON lines as raw text. Arrow's JSON reader cannot serve here: it fails a
// whole block for one line, and it sends some integers through floats.
#pragma once

#include <string>
#include <string_view>

#include "values.h"

namespace rangef0 {

// Accepts only what it can answer for. Any other line goes to Python's json, which reads it or
// says what is wrong with it.
class JsonFields {
 public:
  explicit JsonFields(const std::vector<std::string>& paths)
      : paths_(paths), found_(paths.size()) {}

  // After a true result, field(i) holds the text of each wanted field.
  bool read(const char* at, const char* end) {
    at_ = at;
    end_ = end;
    path_.clear();
    std::fill(found_.begin(), found_.end(), std::string_view());
    if (peek() != '{' || !object(0, true) || peek() || at_ != end_) return false;
    return std::all_of(found_.begin(), found_.end(), [](auto text) { return text.data(); });
  }
  std::string_view field(size_t index) const { return found_[index]; }

 private:
  static constexpr int kDepth = 64;

  char peek() {
    while (at_ != end_ && (*at_ == ' ' || *at_ == '\n' || *at_ == '\r' || *at_ == '\t')) at_++;
    return at_ == end_ ? 0 : *at_;
  }
  bool take(char c) { return peek() == c && ++at_; }
  bool next_is(char c) { return at_ != end_ && *at_ == c && ++at_; }

  RANGEF0_INLINE bool string(std::string_view& text, bool& escaped) {
    if (!take('"')) return false;
    const char* first = at_;
    for (; at_ != end_ && *at_ != '"'; at_++) {
      if (uint8_t(*at_) < 32) return false;
      if (*at_ != '\\') continue;
      escaped = true;
      if (++at_ == end_ || std::string_view("\"\\/bfnrtu").find(*at_) == text.npos) return false;
      u128 code = 0;
      if (*at_ == 'u' && (end_ - at_ < 5 || !read_hexadecimal(at_ + 1, at_ + 5, code)))
        return false;
    }
    text = {first, size_t(at_ - first)};
    return next_is('"');
  }

  bool digits() {
    const char* first = at_;
    at_ = std::find_if_not(at_, end_, [](char c) { return is_digit(c); });
    return at_ != first;
  }

  bool number() {
    next_is('-');
    if (!next_is('0') && !digits()) return false;
    if (next_is('.') && !digits()) return false;
    if (!next_is('e') && !next_is('E')) return true;
    next_is('+') || next_is('-');
    return digits();
  }

  bool word(std::string_view expected) {
    if (std::string_view(at_, end_ - at_).substr(0, expected.size()) != expected) return false;
    at_ += expected.size();
    return true;
  }

  // Leaves `text` null unless the value is a scalar that can be used as it stands.
  bool value(int depth, bool tracked, std::string_view& text) {
    char kind = peek();
    const char* first = at_;
    if (kind == '{') return object(depth + 1, tracked);
    if (kind == '[') return array(depth + 1);
    if (kind == 'n') return word("null");
    if (kind == '"') {
      bool escaped = false, valid = string(text, escaped);
      if (escaped) text = {};
      return valid;
    }
    if (!(kind == 't' ? word("true") : kind == 'f' ? word("false") : number())) return false;
    text = {first, size_t(at_ - first)};
    return true;
  }

  bool array(int depth) {
    at_++;
    if (depth > kDepth) return false;
    if (take(']')) return true;
    do {
      std::string_view unused;
      if (!value(depth, false, unused)) return false;
    } while (take(','));
    return take(']');
  }

  // Whether a name comes again after a wanted field was found under it. The last one counts.
  bool replaces_parent(std::string_view name) const {
    size_t end = path_.size() + name.size();
    for (size_t i = 0; i < paths_.size(); i++) {
      const std::string& wanted = paths_[i];
      if (wanted.size() > end && wanted[end] == '.' && found_[i].data() &&
          !wanted.compare(path_.size(), name.size(), name)) {
        return true;
      }
    }
    return false;
  }

  bool object(int depth, bool tracked) {
    at_++;
    if (depth > kDepth) return false;
    if (take('}')) return true;
    do {
      std::string_view name, text;
      bool escaped = false;
      if (!string(name, escaped) || !take(':') || (tracked && escaped)) return false;
      size_t parent = path_.size();
      if (tracked && replaces_parent(name)) return false;
      bool nested = tracked && peek() == '{';
      if (nested) path_.append(name).push_back('.');
      if (!value(depth, nested, text)) return false;
      if (nested) path_.resize(parent);
      for (size_t i = 0; tracked && i < paths_.size(); i++) {
        std::string_view wanted = paths_[i];
        if (wanted.size() != parent + name.size() || wanted.substr(parent) != name ||
            (parent && wanted.substr(0, parent) != path_)) {
          continue;
        }
        if (found_[i].data() || !text.data()) return false;
        found_[i] = text;
      }
    } while (take(','));
    return take('}');
  }

  std::vector<std::string> paths_;
  std::vector<std::string_view> found_;
  std::string path_;
  const char *at_, *end_;
};

}  // namespace rangef0
