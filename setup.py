"""Compile every module of the package that has the line `import cython`. All else is in pyproject.toml."""

import gc
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from importlib.util import find_spec
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = Path("octagon_cli")
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
    "infer_types": True,
}
# Outward rounding and seeded results need every operation rounded as written. These come after the user's CFLAGS.
FLAGS = ["-O3", "-g0", "-fno-fast-math", "-ffp-contract=off"]
# The C compiler's warnings are about generated code, which a user cannot mend. CFLAGS=-Wall shows them.
SILENCE = [] if "-Wall" in os.environ.get("CFLAGS", "").split() else ["-w"]
# The Makefile compiles the kernels itself while pip installs the package, and sets this so that pip does not.
SKIP_KERNELS = bool(os.environ.get("OCTAGON_SKIP_KERNELS"))
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
USUAL_COMPILER = os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc"
RUNTIME = "_cython_runtime"  # memory views, generated once here instead of in every module
ZIG = "ziglang>=0.13"
ZIG_CC = [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline"]


def works(compiler: str) -> bool:
    """Return whether the compiler can build a program: macOS has a stub, and a slim image may lack the C headers."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "probe.c").write_text("#include <stdlib.h>\nint main(void) { return 0; }\n")
        try:
            return not subprocess.run([*shlex.split(compiler), "probe.c"], cwd=folder, capture_output=True).returncode
        except OSError:
            return False


# Windows kernels are always built by zig, which takes the same flags as elsewhere and needs no Visual Studio. The
# variable names the folder of a Windows Python for which another system is to build them.
WINDOWS_PYTHON = sys.base_exec_prefix if sys.platform == "win32" else os.environ.get("OCTAGON_WINDOWS_PYTHON")
COMPILER = None if WINDOWS_PYTHON else next(filter(works, (USUAL_COMPILER, "cc")), None)


def kernels() -> list[Extension]:
    paths = [path for path in sorted(PACKAGE.rglob("*.py")) if b"import cython" in path.read_bytes().splitlines()]
    return [
        Extension(".".join(path.with_suffix("").parts), [str(path)], extra_compile_args=FLAGS + SILENCE)
        for path in [PACKAGE / f"{RUNTIME}.c", *paths]
    ]


class BuildKernels(build_ext):
    """This command runs Cython only for a build, so that reading the metadata or making an sdist does not."""

    def run(self) -> None:
        from Cython import __version__
        from Cython.Build import cythonize

        self.parallel = self.parallel or CORES
        folder = Path("build", f"cython-{__version__}")
        for generated in folder.rglob("*.c"):  # Cython does not notice new directives
            if generated.stat().st_mtime < Path("setup.py").stat().st_mtime:
                generated.unlink()
        gc.set_threshold(100_000)  # Cython's syntax trees are many small objects, and few of them are garbage
        translated = cythonize(
            kernels(),
            quiet=True,  # this hides its progress, but not its warnings and errors
            build_dir=str(folder),
            compiler_directives=DIRECTIVES,
            shared_utility_qualified_name=f"{PACKAGE}.{RUNTIME}",
            nthreads=self.parallel if sys.platform == "linux" else 0,  # a spawned worker would run this file again
        )
        sources = {extension.name: extension.sources for extension in translated}
        everything = self.extensions
        for extension in everything:
            extension.sources = sources[extension.name]
        if self.inplace:
            self.remove_orphans()
            self.extensions = [extension for extension in everything if self.force or self.is_stale(extension)]
        # The longest jobs start first, so that no core is idle for long at the end.
        self.extensions = sorted(self.extensions, key=lambda extension: -os.path.getsize(extension.sources[0]))
        super().run()
        self.extensions = everything

    def remove_orphans(self) -> None:
        """Delete the binaries of modules that have moved or are no longer compiled, which would still be imported."""
        wanted = {Path(self.get_ext_filename(extension.name)) for extension in self.extensions}
        for binary in set(PACKAGE.rglob(f"*{sysconfig.get_config_var('EXT_SUFFIX')}")) - wanted:
            binary.unlink()

    def is_stale(self, extension: Extension) -> bool:
        binary = Path(self.get_ext_filename(extension.name))
        return not binary.exists() or binary.stat().st_mtime < Path(extension.sources[0]).stat().st_mtime

    def build_extension(self, extension: Extension) -> None:
        if not WINDOWS_PYTHON:
            super().build_extension(extension)
            return
        binary, python = Path(self.get_ext_fullpath(extension.name)), Path(WINDOWS_PYTHON)
        flags = ["-target", "x86_64-windows-gnu", "-shared", "-s", "-fwrapv", "-DNDEBUG", "-DMS_WIN64"]
        inputs = [f"-I{python / 'include'}", *extension.sources, *python.glob("libs/python3[0-9][0-9].lib")]
        with tempfile.TemporaryDirectory() as folder:  # the linker leaves more than the library there
            built = Path(folder, "kernel.dll")
            subprocess.run([*ZIG_CC, *flags, *extension.extra_compile_args, *inputs, "-o", built], check=True)
            binary.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(built, binary)

    def build_extensions(self) -> None:
        if COMPILER != USUAL_COMPILER and not WINDOWS_PYTHON:  # Python's own flags are for the compiler that built it
            command = [COMPILER] if COMPILER else ZIG_CC
            self.compiler.set_executables(
                compiler_so=[*command, "-fPIC", "-fwrapv", "-DNDEBUG"],
                linker_so=[
                    *command,
                    "-shared",
                    *(["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else []),
                ],
            )
        super().build_extensions()


setup(
    ext_modules=[] if SKIP_KERNELS else kernels(),
    cmdclass={"build_ext": BuildKernels},
    setup_requires=[] if COMPILER or find_spec("ziglang") else [ZIG],
)
