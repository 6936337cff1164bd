"""Builds the compiled engine. It is optional: without a compiler the install still works.

With RANGEF0_SANITIZE set, it is built for the fuzzer, under the compiler's sanitizers.
"""

import os
from glob import glob

from Cython.Build import cythonize
from setuptools import Extension, setup

sanitized = bool(os.environ.get("RANGEF0_SANITIZE"))
sanitizers = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
# Python's own flags make signed overflow wrap, which would hide it.
checking = ["-O1", "-g1", "-fno-wrapv", "-fstrict-overflow", "-D_GLIBCXX_ASSERTIONS", *sanitizers]

extensions = cythonize(
    [
        Extension(
            source.removesuffix(".pyx").replace(os.sep, "."),
            [source],
            include_dirs=[os.path.dirname(source)],
            depends=sorted(glob("rangef0_beam/native/*/*.h")),
            language="c++",
            extra_compile_args=["-std=c++17", *(checking if sanitized else ["-O3", "-g0"])],
            extra_link_args=sanitizers if sanitized else [],
        )
        for source in sorted(glob("rangef0_beam/native/*/*.pyx"))
    ],
    build_dir="build/cython",
    compiler_directives={"language_level": 3, "boundscheck": False, "wraparound": False},
)
for extension in extensions:
    extension.optional = not sanitized

setup(ext_modules=extensions, options={"build_ext": {"parallel": os.cpu_count()}})
