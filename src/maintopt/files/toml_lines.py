"""The line of each key in a TOML document, which tomllib does not keep."""

import re
from collections import defaultdict

Lines = dict[str | None, int]
"""The line of each key of a section and, under None, of its header."""

_STRING_OR_COMMENT = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?'{3,5}|"(?:\\.|[^"\\]++)*+"|'[^']*'|\#[^\n]*''', re.DOTALL
)
_FIRST_WORD = re.compile(r"""\s*(?P<header>\[*)\s*["']?(?P<word>[^"'=.\]]*)["']?\s*(?P<end>.?)""")


def key_lines(text: str) -> dict[str, list[Lines]]:
    """For each section's name, its occurrences in order. The top of the file is called "".

    `text` must be valid TOML. Keys inside inline tables are not found.
    """
    top: Lines = {}
    sections: dict[str, list[Lines]] = defaultdict(list, {"": [top]})
    current, depth = top, 0
    for number, line in enumerate(_STRING_OR_COMMENT.sub(_blanked, text).split("\n"), 1):
        if depth == 0 and line.strip() and (start := _FIRST_WORD.match(line)):
            word = start["word"].strip()
            if start["header"]:
                top.setdefault(word, number)
                current = {None: number}
                if start["end"] == "]":
                    sections[word].append(current)
            elif start["end"] in ("=", "."):
                current.setdefault(word, number)
        depth += sum(map(line.count, "[{")) - sum(map(line.count, "]}"))
    return dict(sections)


def _blanked(match: re.Match[str]) -> str:
    """Only the line ends of a string or comment, unless it could be a quoted key."""
    found = match.group()
    return found if re.fullmatch(r"""["'][\w -]+["']""", found) else "\n" * found.count("\n")
