"""Read a plan from a TOML file, or from a table of assets with any settings beside it."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from maintopt.errors import InputError, Mistake, option, option_place
from maintopt.files.text import label, read_text
from maintopt.files.toml_lines import Lines, key_lines
from maintopt.lifetime import law_keys
from maintopt.plan.calendar import pins_beside
from maintopt.plan.columns.cells import InvalidValue, written
from maintopt.plan.columns.headings import key_of, squeezed
from maintopt.plan.columns.options import READING_KEYS, Reading, reading_faults, split_reading
from maintopt.plan.columns.sheet import Table
from maintopt.plan.groups import GROUP_KEYS
from maintopt.plan.keys import CARRIED_KEYS, KEYS, NUMERIC_KEYS, STRATEGY_KEYS, intended_key
from maintopt.plan.noise import scenario_table
from maintopt.plan.noise.keys import NOISE_KEYS, ROBUST_KEYS
from maintopt.plan.noise.scenario_table import ScenarioTable
from maintopt.plan.origins import Entries, Rows
from maintopt.plan.plan import SETTINGS, Plan, checked_plan, with_changes
from maintopt.plan.raw_assets import RawAssets, raw_from_entries, raw_from_table
from maintopt.plan.recorded import FILE, as_section, covariates_in
from maintopt.plan.records import RECORDS_KEYS
from maintopt.plan.settings import LIMIT_KEYS, LISTED_SECTIONS, Locate, in_python
from maintopt.plan.usable import as_skipped
from maintopt.validation import MOST_LISTED
from maintopt.wording import printable, remedy, shown

if TYPE_CHECKING:
    from maintopt.files.workbook_plan import WorkbookPlan

_TOP_KEYS = (*(key for key in SETTINGS if key != "groups"), "assets", "asset", "group", "tables")
_SECTIONS = ("limits", "robust", "tables", "records", "calendar", *LISTED_SECTIONS)
_CARRIED = ("description", *CARRIED_KEYS)
"""The blank workbook's columns that would be carried to the output even if left empty."""
# tomllib takes time and memory that grow with the square of a key's parts.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){60}""")


def read_plan(path: str | os.PathLike[str], **overrides: Any) -> Plan:
    """Read a plan from a file, and check it.

    Args:
        path: A TOML plan, if the name ends in .toml. Any other file is read as a table of assets,
            such as CSV text or a workbook. A workbook may also have the sheets `settings` and
            `uncertainty`, as the blank one does.
        **overrides: Settings that replace those in the file before anything is checked, such as
            `objective="downtime"`. A key of `[limits]`, `[robust]`, `[tables]` or `[records]` is
            given by itself, as in `budget=0.4`, `design="L27"`, `sheet="Pumps"` or
            `as_of="2026-06-30"`, and leaves the rest of its section as it is. One that is None is
            ignored. With `skip_bad_rows=True`, the rows of tables that have mistakes are left out,
            and the plan's warnings say which. `records="orders.csv"` names the work orders that
            give a life and an age to each asset that has no life of its own.

    Returns:
        The plan, with the tables that it names read, and laws fitted to any failure records.

    Raises:
        InputError: With every mistake that was found.
    """
    path = Path(path)
    stated = {key: value for key, value in overrides.items() if value is not None}
    # A file of records leaves the rest of its section as it is.
    if as_section(stated.get("records")) is not stated.get("records"):
        stated[FILE] = stated.pop("records")
    reading, overrides = split_reading(stated)
    if path.suffix.lower() != ".toml":
        assets, beside = _assets_in_table(path, reading, overrides.get("time_unit"))
        document, locate, problems = beside.added_to({}, overrides, _locator(path, {}, overrides))
        assets, sources = replace(assets, problems=(*problems, *assets.problems)), [path.absolute()]
        return _complete_plan(assets, document, overrides, locate, sources, path.parent, reading)

    text = re.sub(r"\r\n?", "\n", read_text(path))
    document, lines = _parse_toml(text, path), key_lines(text)
    locate = _locator(path, lines, overrides)
    if "records" in document:
        document["records"] = _beside(as_section(document["records"]), path.parent)
    if isinstance(calendar := document.get("calendar"), dict) and "pins" in calendar:
        calendar["pins"] = pins_beside(calendar["pins"], path.parent)
    sections = document.get("records"), overrides.get("records"), overrides
    covariates = set().union(*map(covariates_in, sections))
    assets = _assets_in_sections(document, lines, path, locate, covariates)
    sources = [path.absolute()]
    unknown = [key for key in document if key not in _TOP_KEYS]
    problems = [Mistake(locate(key), *_unknown_key(key), key) for key in unknown[:MOST_LISTED]]
    if (more := len(unknown) - MOST_LISTED) > 0:
        problems.append(Mistake("", f"... and {more:,} more unknown keys in {label(path)}."))

    reading = _reading_options(document.get("tables", {}), reading, locate)
    table, listed = document.get("assets"), None
    if isinstance(table, str) and table.strip():
        sources.append((path.parent / table).absolute())
        try:
            unit = overrides.get("time_unit", document.get("time_unit"))
            listed, beside = _assets_in_table(path.parent / table, reading, unit)
            document, locate, mistakes = beside.added_to(document, overrides, locate)
            problems += mistakes
        except InputError as error:
            problems += error.mistakes
    elif table is not None:
        problem = 'this must name a table, as in assets = "fleet.csv".'
        way_out = "To write an asset here, head it [[asset]]."
        problems.append(Mistake(locate("assets"), problem, way_out, "assets", table))
    assets = replace(assets, problems=(*problems, *assets.problems))
    assets = assets.followed_by(listed) if listed else assets
    return _complete_plan(assets, document, overrides, locate, sources, path.parent, reading)


def _beside(records: object, folder: Path) -> object:
    """The section [records], with its paths taken from the folder of the plan file."""
    if not isinstance(records, dict):
        return records
    named = {key: records.get(key) for key in (FILE, "failures")}
    return records | {
        key: str(folder / name) for key, name in named.items() if isinstance(name, str) and name
    }


def _reading_options(section: object, overrides: Reading, locate: Locate) -> Reading:
    """The [tables] section, with the caller's overrides in place of its keys."""
    if not isinstance(section, dict):
        raise InputError.at(
            locate("tables"), "this must be a section.", "Head it [tables].", "tables"
        )
    given = section | {key: value for key, value in vars(overrides).items() if value is not None}
    faults = {
        key: InvalidValue(f"{shown(key)} is not a key of [tables].", remedy(key, READING_KEYS))
        for key in section
        if key not in READING_KEYS
    }
    faults |= reading_faults({key: given[key] for key in given if key in READING_KEYS})
    if faults:
        raise InputError(
            *(faults[key].at(locate(f"tables.{key}"), key, given[key]) for key in faults)
        )
    return Reading(**given)


def _complete_plan(
    assets: RawAssets,
    document: Mapping[str, Any],
    overrides: Mapping[str, Any],
    locate: Locate,
    sources: list[Path],
    folder: Path,
    reading: Reading,
) -> Plan:
    """The plan, with its table of scenarios read in. `folder` is that of the plan file."""
    records_options = {key: overrides[key] for key in overrides if key in (*RECORDS_KEYS, FILE)}
    others = {k: overrides[k] for k in overrides if k in SETTINGS or k not in records_options}
    settings = with_changes({**document, "groups": document.get("group")}, others)
    if isinstance(settings["records"], Mapping):
        settings["records"] = {**settings["records"], **records_options}
    robust = settings["robust"]
    name = robust.get("scenarios") if isinstance(robust, dict) else None
    if isinstance(name, os.PathLike) or (isinstance(name, str) and name.strip()):
        path = Path(name) if overrides.keys() & {"scenarios", "robust"} else folder / name
        # The sheet that holds the assets does not hold the scenarios.
        has_table = any(isinstance(origin, Rows) for origin in assets.table.origins)
        own = replace(reading, sheet=None) if has_table else reading
        robust["scenarios"] = _read_scenarios(path, own)
        sources = [*sources, path.absolute()]
    return checked_plan(assets, settings, locate, sources, reading)


def _read_scenarios(path: Path, reading: Reading) -> ScenarioTable:
    from maintopt.files.tables import read_table

    try:
        table = read_table(
            path,
            reading,
            subject="scenario",
            is_heading=scenario_table.is_heading,
            is_numeric=scenario_table.is_numeric,
        )
    except InputError as error:
        return ScenarioTable([], Rows([], label(path)), tuple(error.mistakes))
    return ScenarioTable.of_table(table)


def _parse_toml(text: str, path: Path) -> dict[str, Any]:
    if deep := _DEEP_KEY.search(text):
        line = text.count("\n", 0, deep.start()) + 1
        raise InputError.at(
            f"{label(path)}, line {line}",
            "this key has dozens of parts.",
            "Write it without dots, as in scale = 1250.5.",
        )
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        reason, where = printable(str(error)), label(path)
    if found := re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", reason):
        line_text = text.split("\n")[int(found[2]) - 1].strip()
        reason, where = f"{found[1]}, in {shown(line_text)}", f"{where}, line {found[2]}"
    raise InputError.at(
        where,
        f"this is not valid TOML ({reason}).",
        'Write each key once, on its own line, as in scale = 1250.5 or name = "pump".',
    )


def _locator(path: Path, lines: Mapping[str, list[Lines]], overrides: Mapping[str, Any]) -> Locate:
    """A function that gives the place of a setting: its line in the file, or its option."""
    top = lines.get("", [{}])[0]

    def locate(setting: str) -> str:
        section, _, key = setting.partition(".")
        if not key or section not in _SECTIONS:
            section, key = "", setting
        if section not in LISTED_SECTIONS and key in overrides:
            return option_place(key)
        if LISTED_SECTIONS.get(section, section) in overrides:
            return in_python(setting)
        number, what = "1", f"key {shown(key)}"
        if section in LISTED_SECTIONS:
            (number, _, key), what = key.partition("."), in_python(setting)
        found = next(iter(lines.get(section, [])[int(number) - 1 : int(number)]), {})
        line = found.get(key) or found.get(None) or top.get(section)
        return f"{label(path)}, {f'line {line}, ' if line else ''}{what}"

    return locate


def _unknown_key(key: str) -> tuple[str, str]:
    """What is wrong with a key at the top of the file, and the remedy."""
    for keys, what, section in (
        (LIMIT_KEYS, "is a limit", "[limits]"),
        (READING_KEYS, "says how to read tables", "[tables]"),
        (ROBUST_KEYS, "is a robust setting", "[robust]"),
        (NOISE_KEYS, "is a noise key", "a [[noise]]"),
        (KEYS, "is an asset key", "an [[asset]]"),
        (GROUP_KEYS, "is a key of a group", "a [[group]]"),
    ):
        if key in keys:
            return f"{key} {what}.", f"Move it under {section}."
    return f"{shown(key)} is not a key or section of a plan.", remedy(key, _TOP_KEYS)


def _assets_in_sections(
    document: Mapping[str, Any],
    lines: Mapping[str, list[Lines]],
    path: Path,
    locate: Locate,
    covariates: set[str],
) -> RawAssets:
    entries = document.get("asset", [])
    if not isinstance(entries, list) or not all(isinstance(asset, dict) for asset in entries):
        problem = Mistake(
            locate("asset"),
            "head each asset [[asset]], in double brackets.",
            'To name a table, write assets = "fleet.csv".',
            "asset",
        )
        return replace(raw_from_entries([]), problems=(problem,))
    places = lines.get("asset", [])
    if len(places) != len(entries):
        places = [{}] * len(entries)
    origin = Entries(places, label(path))
    return raw_from_entries(entries, origin, covariates).relative_to(path.parent)


def _assets_in_table(
    path: Path, reading: Reading, time_unit: object
) -> "tuple[RawAssets, WorkbookPlan]":
    from maintopt.files.tables import read_file
    from maintopt.files.workbook_plan import workbook_plan

    named = set(map(squeezed, reading.columns or ()))
    table, sheets = read_file(
        path,
        reading,
        subject="asset",
        is_heading=lambda heading: _usual_key(heading) is not None or squeezed(heading) in named,
        is_numeric=lambda heading: not named and _usual_key(heading) in NUMERIC_KEYS,
    )
    if not reading.columns and _holds_records(table):
        raise InputError.at(
            table.place(),
            "this looks like failure records or work orders, and not like a table of assets with "
            "their life laws and costs.",
            f"Use `maintopt fit {printable(path.name)}`, which gives the lines to put in a plan. "
            f"Or give a table of costs here, with {option('records', printable(path.name))}.",
        )
    has_keys = reading.columns or any(key_of(h) or intended_key(h) for h, _ in table.columns)
    if not has_keys or len(table.columns) < 2:
        raise InputError.at(
            table.place(),
            "no row has the headings of a table of assets.",
            "Give it a row of keys, such as name,shape,scale,preventive_cost,failure_cost. The "
            "name of a plan in TOML must end in .toml. For failure records, use `maintopt fit`.",
        )
    if not len(table.rows) and not table.problems:
        raise InputError.at(table.place(), "there are only headings.", "Add a row for each asset.")
    beside = workbook_plan(sheets, label(path), reading.decimal)
    if "calendar.pins" in beside.settings:
        beside.settings["calendar.pins"] = pins_beside(
            beside.settings["calendar.pins"], path.parent
        )
    time_unit = time_unit or beside.settings.get("time_unit")
    skipped = table.ragged if reading.skip_bad_rows and len(table.rows) else ()
    table = replace(
        table,
        columns=[
            (heading, cells)
            for heading, cells in table.columns
            if not (sheets and heading in _CARRIED) or written(cells).any()
        ],
        problems=[problem for problem in table.problems if problem not in skipped],
        warnings=[*table.warnings, *map(as_skipped, skipped)],
    )
    try:
        return raw_from_table(table, time_unit).relative_to(path.parent), beside
    except InputError as error:
        raise InputError(*beside.mistakes, *table.problems, *error.mistakes) from None


def _usual_key(heading: str) -> str | None:
    """The key of a column that counts in every row. Any other may have to be carried as it is."""
    return None if (key := key_of(heading)) in (*STRATEGY_KEYS, *CARRIED_KEYS, "repair") else key


def _holds_records(table: Table) -> bool:
    """Whether a table has the headings of records, and none of a life law or of a plan's costs."""
    keys = {key_of(heading) or intended_key(heading) for heading, _ in table.columns}
    if keys & {*law_keys(), "alpha", "law", "records"} or keys >= {
        "preventive_cost",
        "failure_cost",
    }:
        return False
    from maintopt.files.records.vocabulary import meaning

    meanings = {meaning(heading) for heading, _ in table.columns}
    # A register of assets may have these too.
    return bool(meanings - {None, "asset", "count", "status"})
