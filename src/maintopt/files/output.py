"""Write a table of results: whole or not at all, never over an input, and with text as text."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from maintopt.errors import InputError
from maintopt.files.text import label
from maintopt.files.writers import write_csv, write_workbook
from maintopt.wording import listed

if TYPE_CHECKING:
    import pandas as pd

TABLE_SUFFIXES = (".csv", ".xlsx")


def check_output(
    path: str | os.PathLike[str], inputs: Iterable[Path], suffixes: Iterable[str] = TABLE_SUFFIXES
) -> None:
    """Refuse a path that cannot or must not be written. Call it before a long solve."""
    path, suffixes = Path(path), tuple(suffixes)
    try:
        fault = _fault(path, inputs, suffixes)
    except (OSError, ValueError, RuntimeError) as error:
        fault = _unwritable(error)
    if fault:
        raise InputError(f"{label(path)}: {fault}")


def _fault(path: Path, inputs: Iterable[Path], suffixes: tuple[str, ...]) -> str | None:
    target = path.resolve()
    for source in map(Path, inputs):
        linked = target.exists() and source.exists() and target.samefile(source)
        if linked or target == source.resolve():
            return "this is an input, and would be overwritten. Choose another name."
    if target.exists() and not target.is_file():
        return "this is a folder or a device. Name a file."
    if path.suffix.lower() not in suffixes:
        return f"the name does not say what to write. End it in {listed(suffixes)}."
    if not target.parent.is_dir():
        return f"there is no folder {label(path.parent)}. Create it, or choose another."
    if not all(os.access(p, os.W_OK) for p in (target.parent, target) if p.exists()):
        return "there is no permission to write here. Choose another name or folder."
    return None


def _unwritable(error: Exception) -> str:
    reason = getattr(error, "strerror", None) or error
    return f"it cannot be written ({reason}). Close it if it is open, or choose another place."


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path whose file takes the place of `path` only if all goes well."""
    target = path.resolve()
    scratch = target.with_name(f".maintopt-{secrets.token_hex(8)}{path.suffix}")
    try:
        scratch.touch(exist_ok=False)
        try:
            if target.exists():
                shutil.copymode(target, scratch)
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except (OSError, UnicodeError) as error:
        raise InputError(f"{label(path)}: {_unwritable(error)}") from None


def write_table(
    frame: "pd.DataFrame",
    path: str | os.PathLike[str],
    *,
    inputs: Iterable[Path],
    sheets: "Mapping[str, pd.DataFrame] | None" = None,
    first_sheet: str = "assets",
) -> None:
    """Write `frame` as .csv or .xlsx. A workbook has it as `first_sheet`, then `sheets`."""
    path = Path(path)
    check_output(path, inputs)
    with replacing(path) as scratch:
        if path.suffix.lower() == ".csv":
            write_csv(frame, scratch)
        else:
            write_workbook([(first_sheet, frame), *(sheets or {}).items()], scratch, label(path))
