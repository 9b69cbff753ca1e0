"""Write events as an iCalendar file (RFC 5545), which calendar programs import."""

import os
import re
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime
from pathlib import Path
from typing import NamedTuple

from maintopt.files.output import EVENT_SUFFIXES, check_output, replacing
from maintopt.version import __version__

_LINE_OCTETS = 75
_LINE_BREAK = re.compile("\r\n|[\r\n\x85\u2028\u2029]")
_NOT_TEXT = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_FIRST_REVISION = datetime(2025, 1, 1, tzinfo=UTC)
_UTC = (
    *("BEGIN:VTIMEZONE", "TZID:UTC", "BEGIN:STANDARD", "DTSTART:19700101T000000"),
    *("TZOFFSETFROM:+0000", "TZOFFSETTO:+0000", "END:STANDARD", "END:VTIMEZONE"),
)
"""A file must hold some component, so one with no events holds this."""


class Event(NamedTuple):
    """It lasts whole days if `start` and `end` are dates. `end` is not part of it."""

    uid: str
    start: date
    end: date
    summary: str
    description: str


def write_events(
    title: str, events: Iterable[Event], path: str | os.PathLike[str], *, inputs: Iterable[Path]
) -> None:
    """The file is written whole or not at all, and never over one of the `inputs`."""
    check_output(path, inputs, EVENT_SUFFIXES)
    now = datetime.now(UTC)
    lines = [
        "BEGIN:VCALENDAR",
        "VERSION:2.0",
        f"PRODID:-//maintopt//maintopt {__version__}//EN",
        f"X-WR-CALNAME:{_text(title)}",
        *([line for event in events for line in _lines(event, now)] or _UTC),
        "END:VCALENDAR",
    ]
    with replacing(Path(path)) as scratch:
        scratch.write_bytes(b"".join(map(_folded, lines)))


def _lines(event: Event, now: datetime) -> Iterator[str]:
    yield "BEGIN:VEVENT"
    yield f"UID:{_text(event.uid)}"
    yield f"DTSTAMP:{now:%Y%m%dT%H%M%SZ}"
    # Some programs replace an event only by one with a higher number.
    yield f"SEQUENCE:{max(int((now - _FIRST_REVISION).total_seconds()), 0)}"
    for name, when in (("DTSTART", event.start), ("DTEND", event.end)):
        timed = isinstance(when, datetime)
        yield f"{name}:{when:%Y%m%dT%H%M%S}" if timed else f"{name};VALUE=DATE:{when:%Y%m%d}"
    yield f"SUMMARY:{_text(event.summary)}"
    yield f"DESCRIPTION:{_text(event.description)}"
    yield "TRANSP:TRANSPARENT"
    yield "END:VEVENT"


def _text(words: str) -> str:
    """Control characters, which the format does not allow, are spelt out."""
    words = _LINE_BREAK.sub("\n", words)
    words = _NOT_TEXT.sub(lambda found: found[0].encode("unicode_escape").decode(), words)
    return re.sub(r"[\\;,]", r"\\\g<0>", words).replace("\n", r"\n")


def _folded(line: str) -> bytes:
    """In lines of at most 75 octets, each of which holds whole characters."""
    rest, parts = line.encode(), list[bytes]()
    start = 0
    while len(rest) - start > (room := _LINE_OCTETS - bool(parts)):
        end = start + room
        while rest[end] & 0xC0 == 0x80:
            end -= 1
        parts.append(rest[start:end])
        start = end
    return b"\r\n ".join([*parts, rest[start:]]) + b"\r\n"
