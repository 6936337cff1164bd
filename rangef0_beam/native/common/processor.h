// Runs a loop in the widest instructions that this processor has.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <cstring>

#ifdef __x86_64__
#include <immintrin.h>
#endif

#define RANGEF0_INLINE inline __attribute__((always_inline))
#define RANGEF0_FLAT __attribute__((always_inline))  // The same, for a lambda.

namespace rangef0 {

// A kernel is given one of these, with which it can choose among overloads.
struct Baseline {
  typedef char Bytes __attribute__((vector_size(16)));
};

#ifdef __x86_64__
struct Avx2 : Baseline {
  typedef char Bytes __attribute__((vector_size(32)));
};
struct Avx512 : Avx2 {};

#define RANGEF0_AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))
#define RANGEF0_AVX512 \
  __attribute__((target("avx512vl,avx512dq,avx512vbmi,avx512vbmi2,avx512bw,bmi,bmi2,popcnt")))

template <class Kernel>
RANGEF0_AVX2 __attribute__((flatten)) auto with_avx2(Kernel kernel) {
  return kernel(Avx2{});
}

template <class Kernel>
RANGEF0_AVX512 __attribute__((flatten)) auto with_avx512(Kernel kernel) {
  return kernel(Avx512{});
}
#endif

// In bits. Asking for VBMI2 leaves out the early processors that slow their clocks for AVX-512.
inline int full_width() {
#ifdef __x86_64__
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vbmi") &&
      __builtin_cpu_supports("avx512vbmi2")) {
    return 512;
  }
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2")) return 256;
#endif
  return 128;
}

// RANGEF0_VECTOR_BITS lowers the width, so that one machine can test the loops of all.
inline const int kVectorBits = [] {
  const char* most = std::getenv("RANGEF0_VECTOR_BITS");
  return most && *most ? std::min(full_width(), std::atoi(most)) : full_width();
}();

// The compiler builds the kernel once for each kind of processor.
template <class Kernel>
auto at_full_width(Kernel kernel) {
#ifdef __x86_64__
  if (kVectorBits >= 512) return with_avx512(kernel);
  if (kVectorBits >= 256) return with_avx2(kernel);
#endif
  return kernel(Baseline{});
}

}  // namespace rangef0
