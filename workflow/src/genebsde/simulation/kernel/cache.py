"""Keeps the compiled kernel on disk, and loads it without importing numba.

numba's own cache is not used: it holds pickles, writes beside the source, misses changes to
imported modules and fails on a damaged file. Here the file's name is a hash of everything that the
code depends on, it is written atomically, and it opens with a checksum.
"""

import ctypes
import hashlib
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import llvmlite
import llvmlite.binding as llvm
import platformdirs

from genebsde.errors import GenebsdeError
from genebsde.progress import Progress, silent
from genebsde.storage import atomic_path

CACHE_VARIABLE = "GENEBSDE_CACHE"
ENTRY = "genebsde_advance"
CHECKSUM_BYTES = 32
STAGE = "Compiling the simulator, once"

Kernel = Callable[[int, int], int]
"""Takes the address of a packed `Job` and a number of steps; returns a `Status`."""

_loading = threading.Lock()
_loaded: dict[str, tuple[Kernel, llvm.ExecutionEngine]] = {}


def load_kernel(progress: Progress = silent, engine: str = "native") -> Kernel:
    """Each engine has a kernel of its own, so that only those in use are compiled."""
    with _loading:
        if engine not in _loaded:
            _loaded[engine] = _load(progress, engine)
        return _loaded[engine][0]


def _load(progress: Progress, engine: str) -> tuple[Kernel, llvm.ExecutionEngine]:
    """The kernel, and the object that owns its memory."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name = f"kernel-{_fingerprint(engine)}.bin"
    code = read_cached(name)
    if code is None:
        progress(STAGE, 0.0)
        from genebsde.simulation.kernel.build import compile_kernel

        code = compile_kernel(_machine(), ENTRY, engine)
        write_cached(name, code)
        progress(STAGE, 1.0)
    owner = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    owner.add_object_file(llvm.ObjectFileRef.from_data(code))
    owner.finalize_object()
    prototype = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64)
    return prototype(owner.get_function_address(ENTRY)), owner


def _processor() -> tuple[str, str]:
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_host_cpu_name(), features


def _machine() -> llvm.TargetMachine:
    cpu, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=cpu, features=features, opt=3, jit=True)


def _fingerprint(engine: str) -> str:
    # The processor is part of it, since the nodes of a cluster may share a home folder.
    platform = (llvm.get_process_triple(), *_processor(), llvmlite.__version__)
    digest = hashlib.sha256(repr((engine, platform)).encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:24]


def cache_folders() -> Iterator[Path]:
    """Where the kernel may be kept: the user's cache, or else a private temporary folder."""
    yield Path(os.environ.get(CACHE_VARIABLE) or platformdirs.user_cache_dir("genebsde"))
    if not hasattr(os, "getuid"):
        return
    try:
        fallback = Path(tempfile.gettempdir()) / f"genebsde-{os.getuid()}"
        fallback.mkdir(mode=0o700, exist_ok=True)
        status = fallback.lstat()
    except OSError:
        return
    # The file is machine code, so a folder that somebody else could write to is never used.
    if status.st_uid == os.getuid() and not status.st_mode & 0o077:
        yield fallback


def read_cached(name: str) -> bytes | None:
    for folder in cache_folders():
        with suppress(OSError):
            content = (folder / name).read_bytes()
            checksum, code = content[:CHECKSUM_BYTES], content[CHECKSUM_BYTES:]
            if hashlib.sha256(code).digest() == checksum:
                return code
    return None


def write_cached(name: str, code: bytes) -> None:
    """Store the code in the first folder that takes it. With none, each process compiles."""
    for folder in cache_folders():
        with suppress(GenebsdeError):
            with atomic_path(folder / name) as scratch:
                scratch.write_bytes(hashlib.sha256(code).digest() + code)
            return
