"""What the usual headings of records mean, and the usual words in their cells."""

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
_ASSET = "asset|equipment|equip|unit|machine|item|component|part|serial|tag|device|vehicle|pump"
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
    "asset": rf"(?:{_ASSET})(?:_?(?:id|no|nr|num|number|name|tag|code))?|id|name|sn|s_n|"
    r"functional_location|anlage",
}


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# The words for how a life ended and for what a work order did, as `as_code` spells them.
_FAILURE_WORDS = _words(
    "f fail fails failed failure failures fault broken broke breakdown break_down dead death died "
    "cm corrective corrective_maintenance corrective_replacement unplanned unscheduled emergency "
    "reactive malfunction ausfall ausgefallen storung panne defaillance fallo falla"
)
PREVENTIVE_WORDS = _words(
    "pm preventive preventative planned scheduled overhaul preventive_maintenance "
    "preventative_maintenance planned_maintenance scheduled_maintenance preventive_replacement "
    "preventative_replacement planned_replacement scheduled_replacement preventif preventivo"
)
_INSTALL_WORDS = _words(
    "install installed installation commissioned commissioning new fitted start started startup "
    "start_up put_in_service inbetriebnahme einbau"
)
_REMOVAL_WORDS = _words(
    "removed removal decommissioned decommissioning decommission retired scrapped sold disposed "
    "withdrawn uninstalled"
)
_SUSPENSION_WORDS = _words(
    "s c rc sus susp suspend suspended suspension suspensions cens censor censored right_censored "
    "running still_running working still_working operating in_service ok alive survived survivor "
    "surviving active unfailed not_failed no_failure zensiert"
)
NO_RENEWAL_WORDS = _words(
    "inspection inspected inspect lubrication lubricated cleaning calibration check reading"
)

STATUSES = dict.fromkeys(_FAILURE_WORDS | {"event", "uncensored", "exact"}, True) | dict.fromkeys(
    _SUSPENSION_WORDS | PREVENTIVE_WORDS | _REMOVAL_WORDS, False
)
"""Whether each word that is clear under any heading means a failure."""

ANSWERS = dict.fromkeys(_words("1 yes y true t ja oui si wahr vrai"), True) | dict.fromkeys(
    _words("0 no n false nein non falsch faux"), False
)
"""Yes and no, which mean something only under a heading such as "Failed"."""

EVENTS = {
    word: kind
    for kind, words in {
        "failure": _FAILURE_WORDS | {"repair", "repaired"},
        "preventive": PREVENTIVE_WORDS,
        "install": _INSTALL_WORDS,
        "removal": _REMOVAL_WORDS,
    }.items()
    for word in words
}


def normalised(text: str) -> str:
    """Text without regard to case, accents, spacing or punctuation."""
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)
    )
    return re.sub(r"[\W_]+", "_", letters.casefold()).strip("_")


def _heading_words(heading: str) -> str:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200])
    return normalised(re.sub(r"[(\[].*[)\]]", "", words))


@lru_cache(maxsize=2**15)
def meaning(heading: str) -> str | None:
    """What a heading says that its column holds, as a key of `_MEANINGS` such as "time"."""
    name = _heading_words(heading)
    for spelling in (name, re.sub(rf"_(?:in_)?(?:{_UNIT})$", "", name)):
        for found, pattern in _MEANINGS.items():
            if re.fullmatch(pattern, spelling):
                return found
    return None


def time_unit(heading: str) -> str | None:
    """The unit in a heading's brackets or else in its name, as in "Age (h)" and "Miles"."""
    words = [word for word in _heading_words(heading).split("_") if len(word) > 1 or word == "h"]
    named = next((word for word in words if time_unit_named(word)), None)
    bracketed = unit_of(heading)
    if bracketed and named and bracketed.lower() in ("thousands", "millions"):
        return f"{bracketed.lower()} of {named}"
    return bracketed or named


def same_unit(first: str, second: str) -> bool:
    return (time_unit_named(first) or normalised(first)) == (
        time_unit_named(second) or normalised(second)
    )


def as_code(text: str) -> str:
    """A code without regard to case or spacing. 1, 1.0 and 1,0 are the same."""
    if re.fullmatch(r"-?\d+([.,]\d+)?", text):
        return re.sub(r"[.,]0+$", "", text)
    return normalised(text) or text
