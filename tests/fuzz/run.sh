#!/usr/bin/env bash
# Builds the package under AddressSanitizer and UndefinedBehaviorSanitizer, in a folder of its
# own, and fuzzes that copy. Arguments go to `python -m tests.fuzz`. It needs GCC on Linux.
set -euo pipefail
cd "$(dirname "$0")/../.."
root=$PWD
python=${PYTHON:-python3}

RANGEF0_SANITIZE=1 "$python" setup.py -q build --build-base build/sanitized \
  --build-lib build/sanitized/lib

# Python itself is not sanitized, so the runtime is loaded first, with the C++ library whose
# exceptions it watches. Python's and Arrow's own allocators would hide where a buffer ends.
cd build/sanitized/lib
LD_PRELOAD="$(g++ -print-file-name=libasan.so) $(g++ -print-file-name=libstdc++.so)" \
  ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1:max_allocation_size_mb=2000:malloc_context_size=2 \
  UBSAN_OPTIONS=print_stacktrace=1 PYTHONMALLOC=malloc ARROW_DEFAULT_MEMORY_POOL=system \
  PYTHONPATH=$root exec "$python" -m tests.fuzz --sanitized "$@"
