"""Ways to spoil an input: its values, its structure or its bytes."""

from datetime import UTC, date, datetime, time

from maintopt.files.records import RECORDS_KEYS
from maintopt.plan.calendar import CALENDAR_KEYS
from maintopt.plan.keys import KEYS
from maintopt.plan.noise.keys import NOISE_KEYS, ROBUST_KEYS

INF = float("inf")
NUMBERS = [
    *(0, -0.0, -1, 1, 2, 0.5, 0.05, 0.999999999999, 1000, 10**9, 2**53, 2**63, 10**400),
    *(5e-324, 1e-300, 1e-100, 1e-30, 1e-9, 1e15, 1e30, 1e100, 1e300, 1.7e308, INF, -INF, INF - INF),
]
TEXTS = [
    *("", " ", ".", "-", "a0", "x" * 5000, "a\nb", "\0", "\x1b[2J", '"', "'", "[/]", "{0}", "%s"),
    *("²", "٣", "İ", "ß", "\u202e", "😀", "1_0", "1,250", "1.250", "1e999", "nan", "5%", "$", "€5"),
    *("#N/A", "=1+1", "Total", "Source: x", "(h)", "h", "1/", "days", "miles", "F", "S", "true"),
    *("weibull", "best", "normal", "block", "imperfect_repair", "bootstrap", "table", "L81", "law"),
    *("2020-02-30", "03/04/2025", "9999-12-31", "99999", "999999999 years", "0.001 s", "1; 2"),
    *("t.csv", "r.csv", "p.toml", "utf-16", "idna", "unicode_escape", "comma", "downtime"),
]
OTHERS = [
    *(True, [], [[]], [1], [1, 1], [0, INF], [1e-100, 1e100], ["a0", 1], ["gamma", "cosine"]),
    *({}, {"a0": 1}, [{}], date(1, 1, 1), date(2199, 12, 31), time(3)),
    datetime(2027, 1, 4, tzinfo=UTC),
]
SECTIONS = {
    "asset": KEYS,
    "limits": ("reliability", "mission_time", "budget", "downtime"),
    "noise": NOISE_KEYS,
    "robust": ROBUST_KEYS,
    "records": RECORDS_KEYS,
    "calendar": CALENDAR_KEYS,
    "tables": ("sheet", "encoding", "delimiter", "decimal", "date_order", "alpha", "convert_to"),
}
TOP = (*SECTIONS, "assets", "title", "time_unit", "objective", "tolerance", "allowed_intervals")
PIECES = [*b"\0 \xff \xef\xbb\xbf \xff\xfe \" ' , ; [ ] { = # . e - 9999 <".split(), b"\r", b"\n"]


def odd_value(rng, old=None):
    """Most often another number where there was one, since those get furthest."""
    if type(old) in (int, float) and abs(old) < 1e200 and rng.random() < 0.7:
        return rng.choice([rng.choice(NUMBERS), old * 10 ** rng.uniform(-12, 12)])
    return rng.choice(rng.choice([NUMBERS, TEXTS, TEXTS, OTHERS]))


def spoil_plan(rng, document):
    places = [(document, TOP)]
    for name, keys in SECTIONS.items():
        section = document.get(name)
        entries = section if isinstance(section, list) else [section]
        places += [(entry, keys) for entry in entries if isinstance(entry, dict)] * 2
    place, keys = rng.choice(places)
    key, choice = rng.choice(list(place) or list(keys)), rng.random()
    if choice < 0.65:
        place[key] = _copied(odd_value(rng, place.get(key)))
    elif choice < 0.73:
        place.pop(key, None)
    elif choice < 0.78 and isinstance(place.get(key), list):
        place[key] = place[key] * 2
    elif choice < 0.9:
        place[rng.choice(list(keys))] = _copied(odd_value(rng, 1))
    else:
        name = rng.choice(["limits", "robust", "records", "calendar", "tables"])
        document[name] = {rng.choice(list(SECTIONS[name])): _copied(odd_value(rng))}


def stretch(rng, places):
    """Move one number far, but keep it above 0 and finite, so that it gets past the checks.

    `places` are the sections of a plan, or the rows of a table.
    """
    found = [
        (place, key)
        for place in places
        for key in (place if isinstance(place, dict) else range(len(place)))
        if type(place[key]) in (int, float) and 0 < place[key] < 1e30
    ]
    for place, key in rng.sample(found, min(len(found), rng.choice([1, 1, 2, 3]))):
        reach = rng.choice([2, 6, 15, 40, 96])
        moved = place[key] * 10 ** rng.uniform(-reach, reach)
        place[key] = round(moved) if type(place[key]) is int and moved > 1 else moved


def _copied(value):
    if isinstance(value, list):
        return [_copied(item) for item in value]
    return dict(value) if isinstance(value, dict) else value


def spoil_rows(rng, rows):
    row = rng.choice(rows)
    column, choice = rng.randrange(len(row) or 1), rng.random()
    value = odd_value(rng, row[column] if row else None)
    if choice < 0.5:
        row[column : column + 1] = [value]
    elif choice < 0.62:
        for each in rows[1:]:
            each[column : column + 1] = [value]
    elif choice < 0.68:
        unit = rng.choice(["h", "days", "%", "1/", "€", "", "per year", "km", rng.choice(TEXTS)])
        rows[0][column : column + 1] = [f"{h} ({unit})" for h in rows[0][column : column + 1]]
    elif choice < 0.74:
        heading = rng.choice([*KEYS, "alpha", "", "count", "date", "status", "start", *rows[0]])
        for each in rows:
            each.append(heading if each is rows[0] else value)
    elif choice < 0.8:
        for each in rng.choice([rows, [row]]):
            del each[column : column + 1]
    elif choice < 0.86:
        rows.insert(rng.randrange(len(rows) + 1), rng.choice([list(row), [value], []]))
    elif choice < 0.91:
        rows.insert(rng.choice([1, len(rows)]), [value] * len(row))
    elif choice < 0.97:
        del rows[rng.randint(1, len(rows)) :]
    elif len(rows) > 1 and rows[0][:1] != ["name"]:
        # Enough for the fast reader of large tables.
        rows += [list(each) for each in rows[1:] * (2100 // (len(rows) - 1))]


def spoil_bytes(rng, data):
    start = rng.randrange(len(data) + 1)
    end = start + rng.choice([0, 1, 1, 8, len(data)])
    piece = rng.choice(
        [b"", rng.randbytes(rng.choice([1, 4])), rng.choice(PIECES), data[start:end]]
    )
    return data[:start] + piece * rng.choice([1, 1, 1, 2, 2000]) + data[end:]
