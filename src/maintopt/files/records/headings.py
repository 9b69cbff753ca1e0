"""What the usual headings of records mean."""

import re
import unicodedata
from functools import lru_cache

from maintopt.plan.keys import unit_of
from maintopt.units import time_unit_named

_UNIT = (
    "seconds?|minutes?|mins?|hours?|hrs?|h|days?|weeks?|months?|years?|yrs?|cycles?|miles?|mileage|"
    "kms?|kilomet(?:er|re)s?|revolutions|revs|(?:betriebs)?stunden|heures|horas|tage|jours|dias|"
    "monate|mois|meses|jahre|zyklen"
)
_TIME = (
    "times?|ages?|life|lives|life_?times?|life_?span|duration|run_?time|uptime|distance|odometer|"
    f"usage|(?:lebens)?dauer|(?:lauf)?zeit|alter|duree|temps|tiempo|{_UNIT}"
)
_USE = "operating|operation|op|running|run|service|in_service|survival|observed|flight|total|engine"
_FAILURE = "fail|failed|failure"
_SUSPENSION = "(?:right_)?censor(?:ed|ing)?|suspen(?:ded|sion)|survivor"
_NUMBER = "n|no|nr|num|number|count|qty|quantity"
_THING = "asset|equipment|equip|unit|machine|item|component|part|serial|tag|device|vehicle|pump"
_DATE = "date|date_?time|timestamp|datum|fecha"

# The first pattern that fits a whole heading gives its meaning.
_MEANINGS = {
    "failed": rf"(?:is_|has_|did_)?(?:{_FAILURE}|event|observed|dead|death|died|broken|uncensored)"
    r"(?:_(?:flag|indicator|observed|occurred|y_n|yes_no))?|ausgefallen",
    "censored": r"(?:is_)?(?:(?:right_)?censored|suspended|suspension|survived|alive|zensiert|"
    r"(?:still_)?(?:running|working|in_service))(?:_(?:flag|indicator|y_n|yes_no))?",
    "failures": rf"failures|(?:{_NUMBER})_(?:of_)?(?:{_FAILURE})s?|(?:{_FAILURE})_(?:{_NUMBER})",
    "suspensions": rf"suspensions|survivors|(?:{_NUMBER})_(?:of_)?(?:{_SUSPENSION})s?",
    "suspension_time": rf"(?:{_SUSPENSION})_(?:{_TIME})|(?:{_TIME})_(?:to|at)_(?:{_SUSPENSION})",
    "status": r"status|state|code|type|category|condition|outcome|result|flag|indicator|delta|c|e|"
    r"cens|censor(?:ing)?(?:_\w+)?|(?:state_)?f_(?:or_)?[sc]|(?:failure|unit)_(?:status|state)|"
    r"fail(?:ed|ure)_(?:or_)?(?:suspen|censor)[a-z]+|zustand|etat|statut|estado",
    "event": r"(?:event|(?:work_)?order|wo|work|job|maintenance|maint|activity|notification)_?"
    r"(?:type|code|kind|category|class)|type_of_\w+|action|activity|kind|auftragsart|ereignis",
    "count": rf"count|counts|qty|quantity|freq|frequency|n|number|units|anzahl|number_in_state|"
    rf"(?:{_NUMBER})_(?:of_)?(?:units|items|parts)",
    "entry": rf"(?:(?:{_TIME})_at_)?(?:entry|entered|(?:left_)?truncat(?:ion|ed))"
    rf"(?:_(?:{_TIME}))?|tl|(?:{_TIME})_at_start",
    "low": rf"(?:left|lower|low|last_(?:inspect(?:ed|ion)|seen|good|ok))(?:_(?:bound|{_TIME}))?|xl|"
    r"interval_(?:start|from)",
    "start": rf"(?:t_?)?(?:start(?:ed)?|from|begin|install(?:ed|ation)?|commission(?:ed|ing)|"
    rf"fitted)(?:_(?:on|{_DATE}|{_TIME}))?|date_(?:of_)?(?:install\w*|fitted|in)|in_service_(?:date|since)",
    "end": rf"(?:t_?|state_|interval_)?(?:end(?:ed)?|to|stop|right|upper|high|removed|removal|"
    rf"replaced|replacement)(?:_(?:on|bound|{_DATE}|{_TIME}))?|xr|date_(?:remov\w+|replaced|out)",
    "time": rf"t|x|ttf|tbf|futime|exit|(?:(?:{_USE}|{_FAILURE}|event|exit)_)?(?:{_TIME})"
    rf"(?:_(?:(?:to|at|between|until)_(?:failures?|fail|event|exit|removal)\w*|in_service|run))?",
    "date": rf"(?:\w+_)?(?:{_DATE})|date_\w+|when|malfunction_start|"
    r"(?:actual|basic)_(?:start|finish)|"
    r"(?:created|completed|reported|closed|failed)(?:_on|_at)?|storungsbeginn",
    "asset": rf"(?:{_THING})(?:_?(?:id|no|nr|num|number|name|tag|code))?|id|name|sn|s_n|"
    r"functional_location|anlage",
}


def simple(text: str) -> str:
    """Text without regard to case, accents, spacing or punctuation."""
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)
    )
    return re.sub(r"[\W_]+", "_", letters.casefold()).strip("_")


def _name(heading: str) -> str:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200])
    return simple(re.sub(r"[(\[].*[)\]]", "", words))


@lru_cache(maxsize=2**15)
def meaning(heading: str) -> str | None:
    name = _name(heading)
    for spelling in (name, re.sub(rf"_(?:in_)?(?:{_UNIT})$", "", name)):
        for found, pattern in _MEANINGS.items():
            if re.fullmatch(pattern, spelling):
                return found
    return None


def time_unit(heading: str) -> str | None:
    """The unit in a heading's brackets or else in its name, as in "Age (h)" and "Miles"."""
    words = [word for word in _name(heading).split("_") if len(word) > 1 or word == "h"]
    named = next((word for word in words if time_unit_named(word)), None)
    bracketed = unit_of(heading)
    if bracketed and named and bracketed.lower() in ("thousands", "millions"):
        return f"{bracketed.lower()} of {named}"
    return bracketed or named


def same_unit(first: str, second: str) -> bool:
    return (time_unit_named(first) or simple(first)) == (time_unit_named(second) or simple(second))
