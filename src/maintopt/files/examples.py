"""The bundled examples: list them, and copy one with the files that it needs."""

import tomllib
from collections.abc import Callable, Mapping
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
    files: Mapping[str, Callable[[], bytes]]
    """For each relative path, a function that gives the contents. The first file is the plan."""
    command: str = "solve"


def examples() -> dict[str, Example]:
    """Each example by its name."""
    folder = _folder()
    paths = sorted([*folder.glob("*.toml"), *folder.glob("*.csv")], key=lambda path: path.stem)
    return {
        **{path.stem: _plan(path) if path.suffix == ".toml" else _table(path) for path in paths},
        BLANK_PLAN: _plan(folder / "blank" / "plan.toml"),
        BLANK_WORKBOOK: Example(
            "A blank workbook for your assets, settings and uncertainty.",
            {"assets.xlsx": _blank_workbook},
        ),
    }


def write_example(name: str, folder: Path) -> tuple[str, Example]:
    """Write all of an example's files or none, and give the example with its proper name.

    An existing file is never replaced.
    """
    name, example = _named(name)
    contents = {file: make() for file, make in example.files.items()}
    plan, *needed = contents
    try:
        # Records that an earlier copy left can serve again.
        new = [plan, *(file for file in needed if not _holds(folder / file, contents[file]))]
        with ExitStack() as undo:
            for file in new:
                _create(folder / file, contents[file], undo)
            undo.pop_all()
    except FileExistsError as error:
        raise InputError.at(
            label(Path(error.filename)),
            "this exists already, so nothing was written.",
            "Rename it, or go to another folder.",
        ) from None
    except OSError as error:
        raise InputError.at(
            label(Path(error.filename or plan)),
            f"it cannot be written ({error.strerror}).",
            "Go to another folder.",
        ) from None
    return name, example


def _blank_workbook() -> bytes:
    # Imported late, since it loads the laws and policies, which a listing does not need.
    from maintopt.files.blank_workbook import blank_workbook

    return blank_workbook()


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
    raise InputError.at(
        "",
        f"there is no example {shown(name)}.",
        f"{hint}`maintopt example` lists them.",
        value=name,
    )


def _folder() -> Path:
    """The folder instances/, which is inside an installed package and at the root of a clone."""
    package = Path(__file__).resolve().parents[1]
    return (
        packed if (packed := package / "instances").is_dir() else package.parents[1] / "instances"
    )


def _plan(path: Path) -> Example:
    """The example of a plan file, whose first line is a comment that says what it shows."""
    text = path.read_text(encoding="utf-8")
    plan = tomllib.loads(text)
    named = [
        plan.get("assets"),
        plan.get("robust", {}).get("scenarios"),
        *(plan.get("records", {}).get(key) for key in ("file", "failures")),
        *(asset.get("records") for asset in plan.get("asset", [])),
    ]
    files = {name: (path.parent / name).read_bytes for name in (path.name, *named) if name}
    summary = text.splitlines()[0].removeprefix("#").strip()
    command = "calendar" if "calendar" in plan else "solve"
    return Example(summary, files, "forecast" if path.stem == "forecast" else command)


def _table(path: Path) -> Example:
    names = [line.partition(b",")[0] for line in path.read_bytes().splitlines()[1:]]
    assets = len(set(names))
    has = "with a choice of strategies" if assets < len(names) else "which needs no plan file"
    return Example(f"A CSV table of {assets} assets, {has}.", {path.name: path.read_bytes})
