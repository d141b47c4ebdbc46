"""How kernels are compiled, and where their machine code is cached.

numba's own cache goes stale when a callee in another file changes, fails at import if nothing is writable, and
shares one unlocked index between CPU models. So each module gets a folder that is named after the CPU and the
source of every kernel that the module can call.
"""

import getpass
import logging
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import xxhash
from llvmlite import binding
from numba.core import event
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls: cached on disk, and run without the GIL."""
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_folder(function.__module__))
    try:
        dispatcher: Any = _compiled(function, cache=True, nogil=True)
    finally:
        numba.config.CACHE_DIR = previous
    # Workers that compile at the same time would give one file name to the code of two different signatures.
    files = getattr(getattr(dispatcher, "_cache", None), "_cache_file", None)
    if pattern := getattr(files, "_data_name_pattern", None):
        files._data_name_pattern = pattern.replace(".nbc", f".{os.urandom(6).hex()}.nbc")  # type: ignore[union-attr]
    return dispatcher


def routine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _compiled(function, no_cpython_wrapper=True)


def leaf(function: Function) -> Function:
    """Like `routine`, for a function that allocates nothing and returns no array, and so counts no references."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=False)


def inlined(function: Function) -> Function:
    """A `leaf` that is copied into each caller, to be optimised for that caller's constants."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def _compiled(function: Function, **options: bool) -> Function:
    dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if isinstance(dispatcher, Dispatcher):  # numba would compile it anew for each literal and each width of integer
        template = dispatcher.get_call_template
        dispatcher.get_call_template = lambda kinds, named: template(tuple(map(_widened, kinds)), named)
    return dispatcher


def _widened(kind: Any) -> Any:
    kind = numba.types.unliteral(kind)
    return numba.int64 if isinstance(kind, numba.types.Integer) and kind.bitwidth < 64 else kind


class _Notice(event.Listener):
    """Says once why a first run is slow. A kernel that comes from the cache starts no compilation."""

    told = False

    def on_start(self, started: Any) -> None:
        if not self.told and started.data["dispatcher"].py_func.__module__.startswith("firedask."):
            self.told = True
            logging.getLogger("firedask").info("Compiling for this processor. It takes under a minute, and is kept.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())


@cache
def _root() -> Path:
    chosen = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for folder in (Path(chosen, "firedask"), Path(tempfile.gettempdir(), f"firedask-cache-{getpass.getuser()}")):
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so a folder that someone else made will not do.
            if os.access(folder, os.W_OK) and (os.name != "posix" or folder.stat().st_uid == os.getuid()):
                return folder
        except OSError:
            continue
    return Path(tempfile.mkdtemp(prefix="firedask-cache-"))


@cache
def _folder(module: str) -> Path:
    cpu = numba.config.CPU_NAME or binding.get_host_cpu_name()
    state = xxhash.xxh3_64(f"{cpu} {numba.__version__} {sys.version_info[:2]}".encode())
    reached, waiting = {module, __name__}, [module]
    while waiting:
        for value in vars(sys.modules[waiting.pop()]).values():
            if isinstance(value, Dispatcher | _Intrinsic) and value.__module__ not in reached:
                reached.add(value.__module__)
                waiting.append(value.__module__)
    for name in sorted(reached):
        state.update(Path(str(sys.modules[name].__file__)).read_bytes())
    return _root() / state.hexdigest()
