"""The bytes under a saved file: written so that HDF5 never meets a failure, and sealed with a checksum.

HDF5 can crash the process when a write fails, and can crash or hang on a damaged file. So a failed write
is kept from it, and a file is checked before HDF5 opens it.
"""

import hashlib
import io
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, BinaryIO

from .errors import WorkbenchError

_SEAL = b"\nworkbench sha256 "
_SEAL_SIZE = len(_SEAL) + 64
_BLOCK = 1 << 22


class Sink(io.RawIOBase):
    """A file whose writes always seem to succeed. After a failure they go to memory; `check` raises it."""

    def __init__(self, file: BinaryIO) -> None:
        self.file = file
        self.position = self.size = 0
        self.failure: BaseException | None = None
        self.unwritten: list[tuple[int, bytes]] = []

    def check(self) -> None:
        if self.failure is not None:
            raise self.failure

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self.position = offset + (0, self.position, self.size)[whence]
        return self.position

    def write(self, buffer: Any) -> int:
        left = data = memoryview(buffer).cast("B")
        try:
            self.file.seek(self.position)
            while left and self.failure is None:
                left = left[self.file.write(left) :]
        except OSError as error:
            self.failure = error.with_traceback(None)  # the traceback would outlive HDF5's buffer
        if left:
            self.unwritten.append((self.position, bytes(data)))
        self.size = max(self.size, self.seek(len(data), os.SEEK_CUR))
        return len(data)

    def readinto(self, buffer: Any) -> int:
        view, start = memoryview(buffer).cast("B"), self.position
        self.file.seek(start)
        view[:] = self.file.read(len(view)).ljust(len(view), b"\0")
        for offset, data in self.unwritten:
            low, high = max(start, offset), min(start + len(view), offset + len(data))
            if low < high:
                view[low - start : high - start] = data[low - offset : high - offset]
        self.position += len(view)
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        self.size = self.position if size is None else size
        try:
            self.file.truncate(self.size)
        except OSError as error:
            self.failure = self.failure or error
        return self.size


def write_sealed(path: Path, fill: Callable[[Sink], None]) -> None:
    """Let `fill` write the file, and append the checksum of all that it wrote."""
    with path.open("wb+", buffering=0) as file:
        sink = Sink(file)
        # Ctrl-C reaches only the main thread, so it cannot break into one of HDF5's writes either.
        with ThreadPoolExecutor(1) as pool:
            # An interrupt while the pool starts its thread would leave that thread writing, unawaited.
            pool.submit(int).result()
            try:
                pool.submit(fill, sink).result()
            except KeyboardInterrupt as interrupt:
                sink.failure = interrupt
        sink.check()
        sink.seek(0, os.SEEK_END)
        sink.write(_SEAL + _checksum(file, sink.size))
        sink.check()


def check_seal(path: Path) -> bool:
    """Whether the file ends in a checksum. One that does not match is an error."""
    with path.open("rb") as file:
        size = file.seek(max(path.stat().st_size - _SEAL_SIZE, 0))
        seal = file.read()
        if not seal.startswith(_SEAL):
            return False
        if seal != _SEAL + _checksum(file, size):
            raise WorkbenchError(
                "it is damaged: its content does not match its checksum. Copy or save it again."
            )
    return True


def ends_with_its_content(path: Path) -> bool:
    """Whether the file ends where its HDF5 superblock says, as it does once another program has edited it."""
    with path.open("rb") as file:
        block = file.read(64)
    start = {0: 40, 1: 44}.get(block[8], 28)  # by the superblock's version
    return int.from_bytes(block[start : start + 8], "little") == path.stat().st_size


def _checksum(file: BinaryIO, size: int) -> bytes:
    digest = hashlib.sha256()
    file.seek(0)
    while size and (block := file.read(min(size, _BLOCK))):
        digest.update(block)
        size -= len(block)
    return digest.hexdigest().encode()
