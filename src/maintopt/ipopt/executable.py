"""The keyword `executable`, with which scripts choose their own build of IPOPT."""

import os
import shutil
import warnings


def find_executable(name: str | os.PathLike[str] | None) -> str | None:
    """The program's path. A script from another machine may name one that is not here."""
    if name is None:
        return None
    path = shutil.which(os.path.expanduser(name))
    if path is None:
        warnings.warn(
            f'There is no program "{name}", so maintopt runs its own IPOPT. '
            "Correct the path, or leave out executable=.",
            stacklevel=3,
        )
    return path and os.path.abspath(path)
