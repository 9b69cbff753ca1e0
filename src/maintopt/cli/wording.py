"""Messages written for Python's keywords, in the terms of the command line."""

import re

_OPTION = re.compile(r'^option "(\w+)"')
_KEYWORD = re.compile(
    r"^(workers|scheduler|method|points|seed|horizon|runs|cycles|confidence|max_draws)(?=: )"
)


def naming_flags(message: str) -> str:
    if _OPTION.match(message):
        message = message.replace("needs mission_time.", "needs mission_time (--mission-time).")
    for keyword in (_OPTION, _KEYWORD):
        message = keyword.sub(lambda found: "--" + found[1].replace("_", "-"), message)
    return message
