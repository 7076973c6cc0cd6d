"""Write a file whole or not at all, and never over an input."""

import os
import stat
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from .._errors import InputError, guarded
from .._types import PathLike


def check_target(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse an output path that cannot be written or that is one of the inputs."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give a file name.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {target}: the folder {target.parent} does not exist.")
    if target.exists() and any(Path(given).exists() and target.samefile(given) for given in inputs):
        raise InputError(f"{target} is an input file, which is never overwritten. Pick a new name.")
    # The mode is asked too, since the system lets an administrator write to any file.
    if target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
        raise InputError(f"{target} is read-only. Pick a new name, or make it writable.")


@guarded
def write_atomically(
    path: PathLike, write: Callable[[Path], object], inputs: Iterable[PathLike] = ()
) -> None:
    """Have `write` fill a temporary file, which then takes the place of `path` whole.

    A file that is replaced keeps its permissions.
    """
    check_target(path, inputs)
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"{path} is not a regular file. Give a file name.")
    temporary = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
    try:
        old = target.stat() if target.exists() else None
        if old:
            temporary.touch(mode=0o600)  # Nobody else may read it while it is written.
        write(temporary)
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if old:
            _keep_permissions(old, temporary)
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def _keep_permissions(old: os.stat_result, new: Path) -> None:
    """As far as the system allows: only an administrator can keep another user as the owner."""
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, owner, group)
    with suppress(OSError):  # Some file systems have no modes.
        new.chmod(stat.S_IMODE(old.st_mode))
