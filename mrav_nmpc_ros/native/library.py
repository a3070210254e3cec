"""Builds a hand-written C file together with generated code, and loads it."""

import ctypes
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path

import casadi

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import BuildError
from mrav_nmpc_ros.native.cache import cached_build, compiler, native_flag

_CASADI = Path(casadi.__file__).parent
# The DAQP in the CasADi wheel, which has matching headers. It is linked statically, because acados
# brings another release of it under the same name.
_DAQP = _CASADI / "libdaqpstat.a"
_HERE = Path(__file__).parent
# No -ffast-math: the code relies on NaN to detect failure.
_FLAGS = ("-std=gnu11", "-fPIC", "-fno-math-errno", "-ffp-contract=fast", "-Wno-psabi")
# Generated code is one long block. The rest of -O2 takes much longer on it and gains nothing.
_GENERATED_FLAGS = (
    *("-O1", "-fexpensive-optimizations"),
    # These searches grow with the square of its length, and would double the time.
    *("--param=lra-max-considered-reload-pseudos=0", "--param=max-dse-active-local-stores=10"),
    "--param=max-cselib-memory-locations=10",
)
# On the unrolled loops, GCC would spend most of its time on longer combinations, for no gain.
_SOURCE_FLAGS = ("-O3", "--param=max-combine-insns=2")


def load_library(
    source: Path, model: str, generate: Callable[[], tuple[str, str]], generators: Sequence[str]
) -> ctypes.CDLL:
    """Compile `source` with the header and code from `generate`, unless they are in the cache.

    `generators` are the files beside `source` that decide what `generate` writes.
    """

    def build(folder: Path) -> None:
        if not _DAQP.exists():
            raise BuildError(
                f"CasADi {casadi.__version__} came without DAQP. "
                "Install it from PyPI: `pip install 'casadi>=3.7,<3.9'`."
            )
        header, code = generate()
        (folder / "generated.h").write_text(header)
        (folder / "generated.c").write_text(code)
        command = [*compiler(), *_FLAGS, native_flag()]
        command += ["-I.", f"-I{_HERE}", f"-I{_CASADI / 'include'}"]
        _run_together(
            folder,
            [*command, *_GENERATED_FLAGS, "-c", "generated.c"],
            [*command, *_SOURCE_FLAGS, "-c", str(source), "-o", "source.o"],
        )
        # -Bsymbolic: our functions are ours, even where another library has the same name.
        link = ["-shared", "-Wl,-Bsymbolic", "generated.o", "source.o", str(_DAQP), "-lm"]
        _run_together(folder, [*command, *link, "-o", "lib.so"])

    sources = ["native/*.py", "native/*.h", "model/*.py"]
    sources += ["reference/rows.py", f"{source.parent.name}/*.[ch]"]
    sources += [f"{source.parent.name}/{name}" for name in generators]
    return ctypes.CDLL(str(cached_build(source.stem, model, sources, build) / "lib.so"))


def pointers(arrays: Sequence[Array]) -> ctypes.Array[ctypes.c_void_p]:
    """A C struct whose members point to these arrays, in order."""
    return (ctypes.c_void_p * len(arrays))(*(array.ctypes.data for array in arrays))


def _run_together(folder: Path, *commands: list[str]) -> None:
    running = [
        subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True)
        for command in commands
    ]
    errors = [process.communicate()[1] for process in running]
    for process, command, error in zip(running, commands, errors, strict=True):
        if process.returncode:
            raise BuildError(f"The C compiler failed on `{' '.join(command)}`:\n{error[-2000:]}")
