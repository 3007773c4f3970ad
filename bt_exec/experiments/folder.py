"""A folder that travels by value, so that workers need no shared disk."""

from __future__ import annotations

import atexit
import functools
import hashlib
import shutil
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from bt_exec.files import write_atomic


@dataclass(frozen=True)
class Folder:
    """The files of a folder as they were when it was read."""

    origin: Path
    files: tuple[tuple[str, bytes], ...] = field(repr=False)

    @classmethod
    def read(cls, path: Path, pattern: str = "*.safetensors") -> Folder:
        """Take the files that match `pattern`."""
        found = sorted(file for file in path.glob(pattern) if file.is_file())
        return cls(path, tuple((file.relative_to(path).as_posix(), file.read_bytes()) for file in found))

    @property
    def digest(self) -> str:
        """A short text that changes with any name or byte."""
        listing = [(name, hashlib.sha256(data).hexdigest()) for name, data in self.files]
        return hashlib.sha256(repr(listing).encode()).hexdigest()[:16]

    def path(self) -> Path:
        """A folder with these files on this machine: the original if it is unchanged, or else a temporary copy."""
        try:
            if self.origin.is_dir() and all((self.origin / name).read_bytes() == data for name, data in self.files):
                return self.origin
        except OSError:
            pass
        return _unpack(self)

    def write(self, root: Path) -> None:
        """The last name first, so that an attempt's arrays are there before its record."""
        for name, data in reversed(self.files):
            write_atomic(root / name, data)


@functools.cache
def _unpack(folder: Folder) -> Path:
    root = Path(tempfile.mkdtemp(prefix="bt-exec-"))
    atexit.register(shutil.rmtree, root, ignore_errors=True)
    folder.write(root)
    return root
