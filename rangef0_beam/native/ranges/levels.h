// The highest level that each key has reached in any of the tables that will be merged together.
//
// Their merge can be at no lower level, so a table need not keep what that level would drop.
#pragma once

#include <mutex>
#include <string>
#include <unordered_map>

namespace rangef0 {

class Levels {
 public:
  // Gives the key's level, which is now `level` or higher.
  int reach(std::string_view key, int level) {
    std::lock_guard lock(mutex_);
    auto found = levels_.find(std::string(key));
    if (found == levels_.end()) {
      if (!level || levels_.size() >= kMostKeys) return level;
      found = levels_.emplace(key, 0).first;
    }
    return found->second = std::max(found->second, level);
  }

 private:
  static constexpr size_t kMostKeys = 1 << 16;

  std::mutex mutex_;
  std::unordered_map<std::string, int> levels_;
};

}  // namespace rangef0
