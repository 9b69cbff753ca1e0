"""One trial for each seed: spoilt files, a command, and what must hold of its outcome."""

import json
import random
import re
import signal
import warnings
from contextlib import contextmanager
from pathlib import Path

from fuzz import damage, formats, sound
from typer.testing import CliRunner

from maintopt.cli import app

SECONDS = 20
COMMANDS = {
    "solve --method direct": 24,
    "stability": 1,
    "simulate --cycles 200": 1,
    "frontier --method direct --points 3 --mission-time 8": 1,
}
FIT_FLAGS = ["", "", "--law best", "--law gamma", "--law lognormal", "--law normal", "--shape 2"]


def trial(seed):
    """The words of a command, and the bytes of each file that it reads."""
    rng = random.Random(seed)
    kind = rng.choice(
        ["plan"] * 4 + ["assets", "records"] * 2 + ["scenarios", "fitted", "calendar"]
    )
    command = rng.choices(list(COMMANDS), list(COMMANDS.values()))[0] + " p.toml"
    plan, tables = sound.plan(rng), {}
    if kind == "assets":
        tables["t.csv"], plan["assets"] = sound.asset_rows(rng), "t.csv"
        if rng.random() < 0.7:
            command, plan = command.replace("p.toml", "t.csv"), None
    elif kind == "records":
        tables["r.csv"], plan = sound.record_rows(rng), None
        command = f"fit r.csv {rng.choice(FIT_FLAGS)}"
    elif kind == "scenarios":
        tables["s.csv"], plan["robust"] = sound.scenario_rows(rng), {"scenarios": "s.csv"}
        plan.pop("noise", None)
    elif kind == "fitted":
        tables["r.csv"], plan["records"] = sound.record_rows(rng), {"as_of": "2060-01-01"}
        life = {"records": "r.csv", "law": rng.choice(["weibull", "best"])}
        plan["asset"] += [{"name": "P1", "preventive_cost": 1, "failure_cost": 9, **life}]
        if rng.random() < 0.4:
            plan["robust"] = {"design": "bootstrap", "samples": 4}
    elif kind == "calendar":
        plan |= {"calendar": sound.calendar(rng), "time_unit": "h"}
        command = "calendar p.toml --time-limit 1"

    how = rng.choice(["bytes", "structure", "structure", "size", "size"])
    if how == "size":
        damage.stretch(rng, [*(row for rows in tables.values() for row in rows), *_sections(plan)])
    for _ in range(rng.choice([1, 1, 1, 2, 4]) if how == "structure" else 0):
        if tables and (plan is None or rng.random() < 0.6):
            damage.spoil_rows(rng, *tables.values())
        else:
            damage.spoil_plan(rng, plan)
    files = {name: formats.table(rng, rows) for name, rows in tables.items()}
    if plan is not None:
        files["p.toml"] = formats.toml(plan)
    if how == "bytes":
        name = next(iter(files))
        files[name] = damage.spoil_bytes(rng, files[name])
    return command, files


def _sections(plan):
    if plan is None:
        return []
    sections = [value for value in plan.values() if isinstance(value, dict)]
    return [plan, *sections, *plan["asset"], *plan.get("noise", [])]


def run(command, files):
    """The outcome in the current folder. It must be an answer, a diagnosis or a refusal."""
    for name, content in files.items():
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    with warnings.catch_warnings(record=True) as caught, _time_limit():
        warnings.simplefilter("always", RuntimeWarning)
        done = CliRunner().invoke(app, [*command.split(), "--json"], catch_exceptions=False)
    assert done.exit_code in (0, 2, 3), done.stderr
    assert not caught, f"{caught[0].filename}:{caught[0].lineno}: {caught[0].message}"
    if done.exit_code == 2:
        assert "error: " in done.stderr, done.stderr
        assert not done.stdout
    else:
        json.loads(done.stdout, parse_constant=_not_finite)
        has_nan = any(b"nan" in Path(name).read_bytes().replace(b"\0", b"") for name in files)
        assert has_nan or not re.search(r"\bnan\b", done.stdout + done.stderr), "nan in the answer"
    return done


def _not_finite(word):
    raise AssertionError(f"{word} in the answer")


class Hang(BaseException):
    """Not an Exception, which the command would catch."""


@contextmanager
def _time_limit():
    """Counted in processor time, so that a busy machine is no hang."""
    if not hasattr(signal, "setitimer"):
        yield
        return

    def interrupt(*_):
        raise Hang(f"no outcome in {SECONDS} s")

    before = signal.signal(signal.SIGPROF, interrupt)
    signal.setitimer(signal.ITIMER_PROF, SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)
