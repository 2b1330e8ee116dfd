"""Putting a set of results into a folder, all together or not at all."""

import errno
import json
import math
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock

from tsafilter.errors import InputError
from tsafilter.files import write_text
from tsafilter.store.run import UNFINISHED

PathLike = str | os.PathLike[str]
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL)


@contextmanager
def staged(out: PathLike, record: str, names: Sequence[str]) -> Iterator[Path]:
    """Yield a scratch folder. If the block finishes, its content replaces `record` and `names` in `out`.

    Other files in `out` are left alone. `record` goes first and returns last, so it vouches for the rest.
    If the process is killed while they change places, the next command in `out` completes the move.
    If an old file cannot be moved, as when Excel has it open, the old results stay whole.
    """
    folder = Path(out)
    existed, work = folder.exists(), folder / UNFINISHED
    with locked(folder):
        try:
            _complete_swap(folder)
            if not (folder / record).exists() and (
                foreign := [name for name in names if (folder / name).exists()]
            ):
                raise InputError(
                    f"{folder} holds {foreign[0]} but no {record}, so it is not this command's to replace. "
                    "Choose another --out."
                )
            shutil.rmtree(work / "new", ignore_errors=True)
            (work / "new").mkdir()
            write_json(work / "names.json", {"names": [record, *names]})
            yield work / "new"
            (work / "new").rename(work / "ready")
            _complete_swap(folder)
        finally:
            shutil.rmtree(work / "new", ignore_errors=True)
            if not _swap_is_due(work) and not any(kept_parts(work / "new").glob("[!.]*")):
                shutil.rmtree(work, ignore_errors=True)
            if not existed:
                with suppress(OSError):
                    folder.rmdir()


def kept_parts(scratch: Path) -> Path:
    """A folder beside `staged`'s scratch folder, which stays until the results are in place."""
    return scratch.parent / "parts"


def _acquired(work: Path) -> filelock.BaseFileLock:
    """The system's lock or, on a file system that has none, a file whose presence stands for one."""
    lock: filelock.BaseFileLock = filelock.FileLock(work / "lock", blocking=False)
    try:
        lock.acquire()
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
        lock = filelock.SoftFileLock(work / "in-use", blocking=False)
        lock.acquire()
    return lock


@contextmanager
def locked(folder: Path, other: str = "another --out") -> Iterator[None]:
    work = folder / UNFINISHED
    try:
        work.mkdir(parents=True, exist_ok=True)
        lock = _acquired(work)
    except filelock.Timeout:
        # Unlike the system's lock, the file outlives a command that is killed.
        stale = f" If none is running, delete {work / 'in-use'}." * (work / "in-use").exists()
        raise InputError(
            f"Another command is writing to {folder}. Wait for it, or choose {other}.{stale}"
        ) from None
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose {other}.") from None
    try:
        yield
    finally:
        lock.release()


def _swap_is_due(work: Path) -> bool:
    return (work / "ready").exists() or (work / "moving").exists()


def _complete_swap(folder: Path) -> None:
    """The new results' folder is named for the step that is due, and each step can be repeated."""
    work = folder / UNFINISHED
    ready, moving, old = work / "ready", work / "moving", work / "old"
    if not _swap_is_due(work):
        return
    names = json.loads((work / "names.json").read_text(encoding="utf-8"))["names"]
    if ready.exists():
        old.mkdir(exist_ok=True)
        try:
            _move(names, folder, old)
        except OSError as error:
            _move(names[::-1], old, folder)
            ready.rename(work / "new")
            raise InputError(
                f"Cannot replace {error.filename}: {error.strerror}. The earlier results are unchanged. "
                "Close any program that has it open, such as Excel, and repeat the command."
            ) from None
        ready.rename(moving)
    _move(names[::-1], moving, folder)
    for spent in (old, kept_parts(moving), moving):
        shutil.rmtree(spent, ignore_errors=True)


def _move(names: list[str], source: Path, target: Path) -> None:
    for name in names:
        if (source / name).exists():
            (source / name).rename(target / name)


def _finite(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: _finite(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [_finite(value) for value in content]
    return None if isinstance(content, float) and not math.isfinite(content) else content


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    """Strict JSON: an unknown number is null."""
    write_text(path, json.dumps(_finite(content), indent=1, ensure_ascii=False) + "\n")
