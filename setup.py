"""Builds the compiled engine. It is optional: without a compiler the install still works."""

import os
from glob import glob

from Cython.Build import cythonize
from setuptools import Extension, setup

extensions = cythonize(
    [
        Extension(
            source.removesuffix(".pyx").replace(os.sep, "."),
            [source],
            include_dirs=[os.path.dirname(source)],
            depends=sorted(
                glob(f"{os.path.dirname(source)}/*.h") + glob("rangef0_beam/native/common/*.h")
            ),
            language="c++",
            extra_compile_args=["-std=c++17", "-O3", "-g0"],
        )
        for source in sorted(glob("rangef0_beam/native/*/*.pyx"))
    ],
    build_dir="build/cython",
    compiler_directives={"language_level": 3, "boundscheck": False, "wraparound": False},
)
for extension in extensions:
    extension.optional = True

setup(ext_modules=extensions, options={"build_ext": {"parallel": os.cpu_count()}})
