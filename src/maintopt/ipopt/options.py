"""IPOPT's options: our defaults, and a check on the user's."""

import shlex
from collections.abc import Mapping
from contextlib import closing, suppress
from functools import lru_cache
from io import StringIO
from types import SimpleNamespace
from typing import Any

import cyipopt

from maintopt.errors import InputError
from maintopt.ipopt.runtime import Log

Setting = str | int | float

# The algorithm runs on IPOPT's own defaults. Those that the plug-in reads are repeated here.
DEFAULTS: dict[str, Setting] = {
    "print_level": 5,  # of the log, which is shown only on request
    "max_iter": 3000,
    "tol": 1e-8,
    "constr_viol_tol": 1e-4,
    "diverging_iterates_tol": 1e20,
    "sb": "yes",  # no banner
    "option_file_name": "",  # a stray ipopt.opt must not change the answer
}

HALT_ON_ERROR = "halt_on_ampl_error"
# What the ipopt program takes besides the library's options: two other names, and two options that
# concern the files between Pyomo and the program.
_SYNONYMS = {"maxit": "max_iter", "outlev": "print_level"}
_FILE_OPTIONS = ("wantsol", "solver")


def parse_options(options: Mapping[str, Any] | str | None) -> dict[str, Any]:
    """Options from a mapping, or from text like "tol=1e-6 max_iter=50". None means not set."""
    if not isinstance(options, str):
        return {name: given for name, given in (options or {}).items() if given is not None}
    with suppress(ValueError):
        words = shlex.split(options)
        if len(words) == 1 and options.lstrip()[0] in "'\"":  # some shells leave the quotes on
            words = shlex.split(words[0])
        return dict(word.split("=", 1) for word in words)
    raise InputError.at(
        "",
        f'Cannot read the options "{options}".',
        "Write them as name=value name=value.",
        "options",
        options,
    )


def library_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Options written for Pyomo's interface to the ipopt program, under the library's names.

    Pyomo puts an option with the prefix "OF_" in IPOPT's options file, which overrides the others.
    """
    names = sorted(options, key=lambda name: str(name).startswith("OF_"))
    plain = {str(name).removeprefix("OF_"): options[name] for name in names}
    return {
        _SYNONYMS.get(name, name): given
        for name, given in plain.items()
        if name not in _FILE_OPTIONS
    }


def check_options(options: Mapping[str, Any]) -> dict[str, Setting]:
    """Give each value the type that IPOPT wants for it, or list the options that it refuses."""
    settings, mistakes = {}, []
    for name, given in options.items():
        try:
            settings[name] = _accepted(name, _as_text(given))
        except InputError as error:
            mistakes += error.mistakes
    if mistakes:
        raise InputError(*mistakes)
    return settings


def _as_text(given: Any) -> str:
    if isinstance(given, bool):
        return "yes" if given else "no"
    return str(given)


@lru_cache(maxsize=256)
def _accepted(name: str, text: str) -> Setting:
    """The value, in the type that IPOPT accepts for this option.

    IPOPT cannot be asked for an option's type, and it prints its refusals. So each type is tried on
    a dummy problem whose log is captured.
    """
    if name == HALT_ON_ERROR:
        if text.lower() in ("yes", "no"):
            return text.lower()
        raise InputError.at("", f'The option "{name}" is {text}.', "Give yes or no.", name, text)
    candidates: list[Setting] = [text]
    with suppress(ValueError):
        number = float(text)
        candidates = [number, int(number), text] if number.is_integer() else [number, text]
    callbacks = SimpleNamespace(objective=lambda _: 0.0, gradient=lambda _: [0.0])
    probe = cyipopt.Problem(n=1, m=0, problem_obj=callbacks)
    complaints = StringIO()
    with Log(complaints).following() as output_file, closing(probe):
        for quiet in {"print_level": 0, "sb": "yes", "option_file_name": ""}.items():
            probe.add_option(*quiet)
        probe.add_option("output_file", output_file)
        probe.add_option("file_print_level", 1)
        probe.solve([0.0])  # IPOPT redirects its output only when it solves
        for candidate in candidates:
            with suppress(TypeError, OverflowError):
                probe.add_option(name, candidate)
                return candidate
    if "It is not a valid option" in complaints.getvalue():
        problem, remedy = f'"{name}" is not an IPOPT option.', "Check it against IPOPT's manual."
    else:
        problem = f'IPOPT refuses {text} for the option "{name}".'
        remedy = "Its manual lists the values allowed."
    raise InputError.at("", problem, remedy, name, text)
