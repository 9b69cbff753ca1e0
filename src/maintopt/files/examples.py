"""The bundled examples: list them, and copy one with the files that it needs."""

import tomllib
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from maintopt.errors import InputError
from maintopt.files.text import label
from maintopt.wording import closest, listed, shown

BLANK_PLAN, BLANK_WORKBOOK = "blank-plan", "blank-workbook"


@dataclass(frozen=True)
class Example:
    summary: str
    files: Mapping[str, bytes]
    """Contents by relative path. The first is the plan."""
    command: str = "solve"


def examples() -> dict[str, Example]:
    from maintopt.files.blank_workbook import blank_workbook

    folder = _folder()
    paths = sorted([*folder.glob("*.toml"), *folder.glob("*.csv")], key=lambda path: path.stem)
    return {
        **{path.stem: _plan(path) if path.suffix == ".toml" else _table(path) for path in paths},
        BLANK_PLAN: _plan(folder / "blank" / "plan.toml"),
        BLANK_WORKBOOK: Example(
            "A blank workbook, with a row for each asset.", {"assets.xlsx": blank_workbook()}
        ),
    }


def write_example(name: str, folder: Path) -> tuple[str, Example]:
    """Write all of an example's files or none. One that is there already is never replaced.

    Gives its proper name too.
    """
    name, example = _named(name)
    plan, *needed = example.files
    try:
        # Records that an earlier copy left can serve again.
        new = [plan, *(file for file in needed if not _holds(folder / file, example.files[file]))]
        with ExitStack() as undo:
            for file in new:
                _create(folder / file, example.files[file], undo)
            undo.pop_all()
    except FileExistsError as error:
        raise InputError(
            f"{label(Path(error.filename))}: this exists already, so nothing was written. Rename "
            "it, or go to another folder."
        ) from None
    except OSError as error:
        raise InputError(
            f"{label(Path(error.filename or plan))}: it cannot be written ({error.strerror}). Go "
            "to another folder."
        ) from None
    return name, example


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content


def _create(path: Path, content: bytes, undo: ExitStack) -> None:
    for parent in reversed(path.parents):
        if not parent.is_dir():
            parent.mkdir()
            undo.callback(parent.rmdir)
    with path.open("xb") as file:
        undo.callback(path.unlink)
        file.write(content)


def _named(name: str) -> tuple[str, Example]:
    known = examples()
    word = name.strip().lower().replace("_", "-").removesuffix(".toml").removesuffix(".csv")
    if word in known:
        return word, known[word]
    guess = closest(word, known)
    guesses = [guess] if guess else [one for one in known if word in one.split("-")]
    hint = f"Did you mean {listed(map(shown, guesses))}? " if guesses else ""
    raise InputError(f"there is no example {shown(name)}. {hint}`maintopt example` lists them.")


def _folder() -> Path:
    """A wheel holds instances/ in the package, and a clone at its root."""
    package = Path(__file__).resolve().parents[1]
    return (
        packed if (packed := package / "instances").is_dir() else package.parents[1] / "instances"
    )


def _plan(path: Path) -> Example:
    """Its first line, a comment, says what it shows."""
    text = path.read_text(encoding="utf-8")
    plan = tomllib.loads(text)
    named = [
        plan.get("assets"),
        plan.get("robust", {}).get("scenarios"),
        *(asset.get("records") for asset in plan.get("asset", [])),
    ]
    files = {name: (path.parent / name).read_bytes() for name in (path.name, *named) if name}
    summary = text.splitlines()[0].removeprefix("#").strip()
    return Example(summary, files, "calendar" if "calendar" in plan else "solve")


def _table(path: Path) -> Example:
    content = path.read_bytes()
    assets = len(content.splitlines()) - 1
    return Example(
        f"A CSV table of {assets} assets, which needs no plan file.", {path.name: content}
    )
