// Runs a loop in the widest instructions that this processor has.
#pragma once

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#define RANGEF0_INLINE inline __attribute__((always_inline))
#define RANGEF0_FLAT __attribute__((always_inline))  // The same, for a lambda.

namespace rangef0 {

#ifdef __x86_64__
template <class Kernel>
__attribute__((target("avx2,bmi,bmi2,popcnt"), flatten)) auto with_avx2(Kernel kernel) {
  return kernel();
}
#endif

// The kernel is portable C++, which the compiler builds once for each kind of processor.
template <class Kernel>
auto at_full_width(Kernel kernel) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2")) return with_avx2(kernel);
#endif
  return kernel();
}

}  // namespace rangef0
