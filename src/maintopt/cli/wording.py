"""Messages that name a Python keyword, in the terms of the command line."""

# TRANSITIONAL: delete this once files/plans.py and plan/ name their options with `errors.option`.
import re

_OPTION = re.compile(r'^option "(\w+)"')


def naming_flags(message: str) -> str:
    if _OPTION.match(message):
        message = message.replace("needs mission_time.", "needs mission_time (--mission-time).")
    return _OPTION.sub(lambda found: "--" + found[1].replace("_", "-"), message)
