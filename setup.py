"""Builds the compiled modules; everything else is in pyproject.toml.

FASTHAM_SANITIZE=1 builds with bounds checks and the address and undefined-behaviour sanitizers.
"""

import os
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = Path("src/fastham")
KERNELS = PACKAGE / "kernels"
JOBS = min(os.cpu_count() or 1, 8)
SANITIZE = os.environ.get("FASTHAM_SANITIZE") == "1"
BUILD = "build/checked" if SANITIZE else "build"
# Not Windows, whose compiler has no vector types, nor a Mac build for two processors at once.
TARGET = os.environ.get("ARCHFLAGS", "").strip() or sysconfig.get_platform()
X86 = TARGET.endswith("x86_64") and "arm64" not in TARGET

# The wider builds of _core.pyx, with their flags.
WIDE = {
    "_core_avx2": ["-mavx2", "-mfma"],
    "_core_avx512": ["-mavx512f", "-mavx512dq", "-mfma"],
}
# Cython's code for memory views, compiled once: a copy in each module would double the build time.
SHARED = "fastham.kernels._shared"


class BuildExtensions(build_ext):
    """Chooses flags once the compiler is known."""

    def build_extension(self, ext: Extension) -> None:
        name = ext.name.rpartition(".")[2]
        if self.compiler.compiler_type == "msvc":
            ext.extra_compile_args = ["/O2", "/fp:precise"]
        else:
            # Only the subset loops may fuse a * b + c: the rest must round alike on every machine.
            fuse = "fast" if name.startswith("_core") else "off"
            ext.extra_compile_args = ["-O3", "-g0", f"-ffp-contract={fuse}", *WIDE.get(name, [])]
            if SANITIZE:
                checks = ["-fsanitize=address,undefined", "-fno-sanitize-recover=undefined"]
                ext.extra_compile_args += ["-O1", "-g", "-fno-wrapv", *checks]
                ext.extra_link_args = checks
        super().build_extension(ext)


def extension(source: Path) -> Extension:
    name = ".".join(source.relative_to("src").with_suffix("").parts)
    headers = [header.as_posix() for header in sorted(KERNELS.rglob("*.h"))]
    return Extension(name, [source.as_posix()], include_dirs=[KERNELS.as_posix()], depends=headers)


if __name__ == "__main__":  # Cython's worker processes may import this file
    sources = sorted([*PACKAGE.glob("*.pyx"), *KERNELS.rglob("_*.pyx")])
    modules = [extension(source) for source in sources if X86 or source.stem not in WIDE]
    setup(
        ext_modules=cythonize(
            [*modules, Extension(SHARED, [])],
            shared_utility_qualified_name=SHARED,
            build_dir=f"{BUILD}/cython",
            include_path=["src"],
            nthreads=JOBS if sys.platform == "linux" else 0,
            compiler_directives={
                "language_level": 3,
                "boundscheck": SANITIZE,
                "wraparound": False,
                "initializedcheck": False,
                "cdivision": True,
            },
        ),
        cmdclass={"build_ext": BuildExtensions},
        options={
            "build": {"build_base": BUILD},
            "build_ext": {"parallel": JOBS},
        },
    )
