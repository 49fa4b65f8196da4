"""Compiled kernels on disk, shared by all of a user's processes and by the users of one install.

This is numba's own cache with four changes. It expires with the kernels that a kernel calls. It also reads
an install that the user cannot write to. Several processes may write to it at once. And a process that needs
what another is compiling waits for it.
"""

import functools
import hashlib
import inspect
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core import caching, sigutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher

from .atomic import try_writing
from .errors import warn
from .progress import waiting
from .resources import is_writable

COMPILING = "Compiling: only the first run waits for this"
_PATIENCE = 60  # seconds. The process that is waited for may be suspended, or starved of processor time.
_numba: Any = caching


def cache_on_disk(compiled: Any) -> None:
    cache = compiled._cache = _Cache(compiled.py_func)
    load_or_compile = compiled.compile

    def compile_once(signature: Any) -> Any:
        # numba's lock comes before any file's, or two threads could each hold what the other needs.
        with global_compiler_lock:
            if tuple(sigutils.normalize_signature(signature)[0]) in compiled.overloads:
                return load_or_compile(signature)
            key = cache._index_key(signature, compiled.targetctx.codegen())
            if cache._cache_file.holds(key):
                return load_or_compile(signature)
            with waiting(COMPILING), cache._cache_file.claimed(key):
                return load_or_compile(signature)

    compiled.compile = compile_once


def cache_folder() -> Path | None:
    """Where this process keeps the compiled code of the package's `core`, if it can write anywhere."""
    locator = _Results(cache_on_disk).locator
    return None if isinstance(locator, _Install) else Path(locator.get_cache_path())


def is_in_install(folder: Path) -> bool:
    return folder.parent == Path(__file__).parent


class _Install:
    """The folder beside a kernel's source, for a user who can write nowhere."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file, self.line = file, function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Install":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(Path(self._py_file).with_name("__pycache__"))

    def get_disambiguator(self) -> str:
        return str(self.line)

    def get_source_stamp(self) -> None:
        """`_Cache` makes its own."""

    def ensure_cache_path(self) -> None:
        _warn_of_no_cache()
        raise PermissionError(self.get_cache_path())


class _Probing:
    """Put before a locator of numba's, whose own test takes hours on Windows if the folder refuses files."""

    def ensure_cache_path(self: Any) -> None:
        folder = Path(self.get_cache_path())
        folder.mkdir(parents=True, exist_ok=True)
        try_writing(folder)
        super().ensure_cache_path()  # type: ignore[misc]


class _Results(_numba.CompileResultCacheImpl):
    _locator_classes = (
        *(type(one.__name__, (_Probing, one), {}) for one in _numba.CompileResultCacheImpl._locator_classes),
        _Install,
    )


class _Cache(_numba.FunctionCache):
    _impl_class = _Results

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        # numba watches only a kernel's own file, so it would keep running the old code of an edited callee.
        # Times are in whole seconds, since a container's image may keep no more.
        files = [Path(file).stat() for file in sorted(_kernel_files(function.__globals__, set()))]
        stamp = [(int(file.st_mtime), file.st_size) for file in files]
        install = _Install(function, inspect.getfile(function)).get_cache_path()
        # The install's owner, who sets NUMBA_CACHE_DIR, expects that folder alone to be used.
        shared = self.cache_path if install == self.cache_path or _is_own(install) else install
        self._cache_file = _Files(self.cache_path, shared, self._impl.filename_base, stamp)

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError):  # a cache only saves time, so a read-only or full disk must not stop the work
            super().save_overload(signature, result)


class _Files(_numba.IndexDataCacheFile):
    """One kernel's index, and a file for each of its signatures."""

    def __init__(self, folder: str, install: str, stem: str, stamp: Any) -> None:
        super().__init__(folder, stem, stamp)
        self.stem = stem
        self.sources = [_numba.IndexDataCacheFile(f, stem, stamp) for f in dict.fromkeys([folder, install])]

    def holds(self, key: Any) -> bool:
        return any(key in _readable(source._load_index) for source in self.sources)

    def load(self, key: Any) -> Any:
        found = (_readable(functools.partial(source.load, key)) for source in self.sources)
        return next(filter(None, found), None)

    def save(self, key: Any, data: Any) -> None:
        """numba numbers its files in turn, so two writers can take one number for different signatures.

        It also lists a file before writing it, when a reader would find the code from before an edit.
        """
        name = f"{self._name(key)}.nbc"
        self._save_data(name, data)
        self._save_index(_readable(self._load_index) | {key: name})

    @contextmanager
    def claimed(self, key: Any) -> Iterator[None]:
        """Wait while another process compiles this. A claim ends with its process, however that ends."""
        from filelock import FileLock

        lock = FileLock(self._data_path(f"{self._name(key)}.lock"))
        with suppress(OSError, NotImplementedError):  # without the lock, work is at worst done twice
            lock.acquire(_PATIENCE, poll_interval=0.1)
        try:
            yield
        finally:
            lock.release()

    def _name(self, key: Any) -> str:
        return f"{self.stem}.{hashlib.sha256(repr(key).encode()).hexdigest()[:12]}"


@functools.cache
def _is_own(folder: str) -> bool:
    return is_writable(Path(folder))


def _readable(read: Callable[[], Any]) -> Any:
    """A file that is private to another user, or that a crash has cut short, counts as absent.

    So does one that an earlier version left behind, and that names a class which has since gone.
    """
    try:
        return read()
    except (OSError, EOFError, pickle.UnpicklingError, ImportError, AttributeError):
        return {}


@functools.cache
def _warn_of_no_cache() -> None:
    warn(
        "Neither the package's folder nor your home folder can be written to, so each new kernel or script "
        "compiles its methods again. To keep the compiled code, set NUMBA_CACHE_DIR to a folder of your own."
    )


def _kernel_files(namespace: dict[str, Any], found: set[str]) -> set[str]:
    found.add(namespace["__file__"])
    for value in list(namespace.values()):
        if inspect.ismodule(value) and value.__name__.startswith("workbench."):
            imported = vars(value)
        elif isinstance(value, Dispatcher):
            imported = value.py_func.__globals__
        else:
            continue
        if imported["__file__"] not in found:
            _kernel_files(imported, found)
    return found
