"""What the usual headings of records mean, and the usual words in their cells."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from maintopt.plan.keys import unit_of
from maintopt.units import MULTIPLES, time_unit_named

_UNIT = (
    "seconds?|minutes?|mins?|hours?|hrs?|h|days?|weeks?|months?|years?|yrs?|cycles?|miles?|mileage|"
    "kms?|kilomet(?:er|re)s?|revolutions|revs|(?:betriebs)?stunden|heures|horas|tage|jours|dias|"
    "monate|mois|meses|jahre|zyklen|wochen"
)
_TIME = (
    "times?|ages?|life|lives|life_?times?|life_?span|duration|run_?time|uptime|distance|odometer|"
    f"usage|(?:lebens)?dauer|(?:lauf)?zeit|alter|duree|temps|tiempo|{_UNIT}"
)
_SO_FAR = "cumulative|cumulated|cumul|cum|accumulated|kumulierte?|cumulee?s?|acumulad[oa]s?"
_USE = (
    "operating|operation|op|running|run|service|in_service|survival|observed|flight|total|engine|"
    f"{_SO_FAR}"
)
_FAILURE = "fail|failed|failure"
_SUSPENSION = "(?:right_)?censor(?:ed|ing)?|suspen(?:ded|sion)|survivor"
_NUMBER = "n|no|nr|num|number|count|qty|quantity"
_ASSET = "asset|equipment|equip|unit|machine|item|component|part|serial|tag|device|vehicle|pump"
_MACHINE = (
    "engine|motor|system|truck|bus|car|aircraft|locomotive|turbine|compressor|fan|generator|"
    "transformer|maschine|equipement|equipo|maquina"
)
_ID = "id|no|nr|num|number|name|tag|code"
_PART = (
    r"(?:(?:spare|replaced|failed|object)_)?(?:part|(?:sub_?)?component|(?:sub_?)?assembly|comp|"
    rf"(?:bau|ersatz)teil|komponente|composant|piece|componente|pieza)(?:_?(?:{_ID}|type|replaced))?"
)
_DATE = "date|date_?time|timestamp|datum|fecha"
_BUILT = r"install\w*|commission\w*|built|laid|fitted|in_service|construction|manufactured?"
_RETIRED = r"remov\w+|replace\w*|retire\w*|decommission\w*|scrapped"
_BOUND = "bound|limit|end_?point"
_SHIPPED = "shipped|shipments?|sold|sales|delivered|produced"

# The first pattern that fits a whole heading gives its meaning.
_MEANINGS = {
    "failed": rf"(?:is_|has_|did_)?(?:{_FAILURE}|event|observed|dead|death|died|broken|uncensored)"
    r"(?:_(?:flag|indicator|observed|occurred|y_n|yes_no))?|ausgefallen",
    "censored": r"(?:is_)?(?:(?:right_)?censored|suspended|suspension|survived|alive|zensiert|"
    r"(?:still_)?(?:running|working|in_service))(?:_(?:flag|indicator|y_n|yes_no))?",
    "left_censored": r"(?:is_)?left_?cens(?:ored)?(?:_(?:flag|indicator|y_n|yes_no))?",
    "failures": rf"failures|(?:{_NUMBER})_(?:of_)?(?:{_FAILURE})s?|(?:{_FAILURE})_(?:{_NUMBER})",
    "suspensions": rf"suspensions|(?:{_NUMBER})_(?:of_)?(?:{_SUSPENSION})s?|"
    rf"(?:{_SUSPENSION})s?_(?:{_NUMBER})|(?:(?:{_NUMBER}|units)_)?surviv(?:ors|ing)|"
    rf"(?:{_NUMBER}|units)_(?:still_)?(?:alive|running|working|survived|remaining)|"
    "uberlebende|survivants|supervivientes",
    "at_risk": rf"(?:(?:{_NUMBER}|units)_)?(?:at_)?risk(?:_set)?(?<!^risk)",
    "inspected": rf"(?:(?:{_NUMBER}|units)_)?(?:inspected|examined)",
    "shipped": rf"(?:(?:{_NUMBER}|units)_(?:of_units_)?)?(?:{_SHIPPED})(?:_(?:{_NUMBER}|units))?|"
    rf"(?:ship|shipment)_(?:{_NUMBER}|size)|(?:{_NUMBER}|units)_in_service",
    "shipment": r"(?:ship|shipment|shipping|sales|production)_(?:month|period|week|quarter)",
    "mode": r"(?:(?:failure|fail|fault|root|damage)_?)?(?:mode|cause|mechanism)(?:_code)?"
    r"(?:_(?:of_failure|de_(?:defaillance|panne|fall[ao])))?|failure_(?:type|code|reason)|defect|"
    r"fault|failed_(?:part|component)|(?:ausfall|fehler)(?:art|ursache)|ursache|"
    r"(?:modo|causa)(?:_de_fall[ao])?",
    "suspension_time": rf"(?:{_SUSPENSION})_(?:{_TIME})|(?:{_TIME})_(?:to|at)_(?:{_SUSPENSION})",
    "status": r"status|state|code|type|category|condition|outcome|result|flag|indicator|delta|c|e|"
    r"cens|censor(?:ing)?(?:_\w+)?|(?:state_)?f_(?:or_)?[sc]|(?:failure|unit)_(?:status|state)|"
    r"fail(?:ed|ure)_(?:or_)?(?:suspen|censor)[a-z]+|zustand|etat|statut|estado",
    "event": r"(?:event|(?:work_)?order|wo|work|job|maintenance|maint|activity|notification)_?"
    r"(?:type|code|kind|category|class)|type_of_\w+|action|activity|kind|auftragsart|ereignis",
    "count": rf"count|counts|qty|quantity|freq|frequency|n|number|units|anzahl|number_in_state|"
    rf"(?:{_NUMBER})_(?:of_)?(?:units|items|parts|events|observations)",
    "entry": rf"(?:(?:{_TIME})_at_)?(?:entry|entered|(?:left_)?truncat(?:ion|ed))"
    rf"(?:_(?:{_TIME}))?|tl|(?:{_TIME})_at_start",
    "low": rf"(?:left|lower|low|last_(?:inspect(?:ed|ion)|seen|good|ok))"
    rf"(?:_(?:{_BOUND}|{_TIME}))?|xl|"
    rf"interval_(?:start|from)|(?:t|{_TIME})_(?:lower|low)(?:_(?:{_BOUND}))?|untergrenze",
    "start": rf"(?:t_?)?(?:start(?:ed)?|from|begin|install(?:ed|ation)?|commission(?:ed|ing)|"
    rf"fitted)(?:_(?:on|{_DATE}|{_TIME}))?|date_(?:of_)?(?:install\w*|fitted|in)|in_service_(?:date|since)|"
    rf"(?:year|yr)_(?:of_)?(?:{_BUILT})|(?:{_BUILT})_(?:year|yr)|(?:ein)?baujahr|vintage|"
    r"einbau(?:datum)?|(?:annee|date)_(?:de_pose|d_installation)|"
    r"(?:ano|fecha)_(?:de_)?instalacion",
    "end": rf"(?:t_?|state_|interval_)?(?:end(?:ed)?|to|stop|right|upper|high|removed|removal|"
    rf"replaced|replacement)(?:_(?:on|{_BOUND}|{_DATE}|{_TIME}))?|xr|"
    rf"date_(?:remov\w+|replaced|out)|(?:t|{_TIME})_(?:upper|high)(?:_(?:{_BOUND}))?|obergrenze|"
    rf"(?:year|yr)_(?:of_)?(?:{_RETIRED}|{_FAILURE})|(?:{_RETIRED})_(?:year|yr)|ausfalljahr|"
    r"ausbau(?:datum|jahr)?|(?:annee|date)_de_depose|(?:ano|fecha)_(?:de_)?retiro",
    "time": rf"t|x|ttf|tbf|futime|exit|(?:(?:{_USE}|{_FAILURE}|event|exit)_)?(?:{_TIME})"
    rf"(?:_(?:(?:to|at|between|until)_(?:failures?|fail|event|exit|removal)\w*|in_service|run|"
    rf"{_SO_FAR}))?",
    "date": rf"(?:\w+_)?(?:{_DATE})|date_\w+|when|malfunction_start|"
    r"(?:actual|act|basic)_?(?:start|finish)|(?:report|fail|status)date|"
    r"(?:down|downtime|outage|job|work|repair)_(?:start|from|end|to)|"
    r"(?:created|completed|reported|closed|failed)(?:_on|_at)?|storungsbeginn|"
    r"(?:ausfall|storungs)datum|fecha_(?:de_)?fall[ao]",
    "asset": rf"(?:{_ASSET})(?:_?(?:{_ID}))?|id|name|sn|s_n|functional_location|anlage",
    # These name the asset only where no column above does.
    "machine": rf"(?:{_MACHINE})(?:_?(?:{_ID}))?",
}
_DEATHS = "deaths|events|n_event|ausfalle|defaillances|fall[ao]s"
"""These count failures only in a life table."""
# Words that bound an interval only as a pair: "Hours left" alone is something else.
_PAIRS = {
    ("lower", "upper"): "low",
    ("left", "right"): "low",
    ("l", "r"): "low",
    ("min", "max"): "low",
    ("lo", "hi"): "low",
    ("from", "to"): "start",
    ("start", "end"): "start",
    ("von", "bis"): "start",
}
# A number is a factor only as in "x1000", "(1000)" or "1000 h", and not as in "at 1000 rpm".
_FACTOR = (
    r"(?:x ?|(?<=[/*])|(?<=[/*] ))(?:{0})|(?<=[(\[])(?:{0})s?(?=[)\]])|"
    r"(?<!at )(?<!per )(?:{0})s?(?= ?(?:of )?(?:{1})\b)"
)
_MULTIPLE_WORDS = {
    "millions": "millions?|millionen|millones|mio|mega|"
    + _FACTOR.format(r"1[,. ]?000[,. ]?000|10\^?6|1e6", _UNIT),
    "thousands": r"thousands?|tausend|tsd|milliers|miles(?= de )|kilo(?!met)|'?000'?s|'000|"
    r"k(?= ?(?:h|hrs?|hours?|cycles?|miles?)\b)|(?<=\()k(?=\))|"
    + _FACTOR.format(r"1[,. ]?000|10\^?3|1e3|000", _UNIT),
    "hundreds": "hundreds?|" + _FACTOR.format("100", _UNIT),
}
_MULTIPLE = re.compile(
    r"(?:\bin |[/*] ?)?(?<![^\W_])(?:"
    + "|".join(f"(?P<{name}>{words})" for name, words in _MULTIPLE_WORDS.items())
    + r")(?![\d%])(?: (?:of|de) | d['’])?",
    re.IGNORECASE,
)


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
    "surviving active unfailed not_failed no_failure zensiert censure censurado suspendu "
    "suspendido"
)
END_WORDS = _words(
    "end ended end_of_observation end_of_test end_of_study end_of_history end_of_record eoo "
    "ende fin"
)
"""The words for the last sight of a unit that still works."""
UNFAILED_MODES = _words(
    "censored censor cens right_censored suspended susp suspension running still_running working "
    "still_working in_service survived survivor alive unfailed not_failed no_failure no_fault "
    "did_not_fail none ok runout run_out zensiert kein_ausfall censure censurado "
    "suspendu suspendido"
).union(END_WORDS)
"""What a column of failure modes may say of a unit that has not failed."""
LEFT_WORDS = _words("left_censored left_cens leftcensored lc found_failed failed_before")
INTERVAL_WORDS = _words("interval_censored interval_cens intervalcensored ic")
SIDES = {"left": True, "interval": True, "right": False, "none": True, "complete": True}
"""Whether each kind of censoring means a failure. The words are clear only in a status column."""
SIDE_LETTERS = {"l": True, "i": True, "r": False, "e": True}
NO_RENEWAL_WORDS = _words(
    "inspection inspected inspect lubrication lubricated cleaning calibration check reading"
)

STATUSES = dict.fromkeys(
    _FAILURE_WORDS | LEFT_WORDS | INTERVAL_WORDS | {"event", "uncensored", "exact"}, True
) | dict.fromkeys(_SUSPENSION_WORDS | PREVENTIVE_WORDS | _REMOVAL_WORDS | END_WORDS, False)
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


CANCELLED_WORDS = _words(
    "cancelled canceled cancel canc void voided rejected deleted duplicate dlfl dlt ncmp "
    "storniert storno abgelehnt geloscht annule annulee cancelado cancelada anulado anulada"
)
OPEN_WORDS = _words(
    "open planned scheduled pending waiting draft created requested approved released deferred "
    "postponed overdue backlog hold progress wappr appr wsch wmatl inprg crtd rel offen geplant "
    "ouvert planifie abierto abierta pendiente"
)
DONE_WORDS = _words(
    "closed close completed complete comp done finished executed teco clsd cnf erledigt "
    "abgeschlossen termine terminee cloture cloturee cerrado cerrada completado completada"
)
"""With the two above, the states of a work order, among them those of SAP and Maximo."""


def normalised(text: str) -> str:
    """Text without regard to case, accents, spacing or punctuation."""
    if not text.isascii():
        text = unicodedata.normalize("NFKD", text)
        text = "".join(c for c in text if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", "_", text.casefold()).strip("_")


def _without_multiple(heading: str) -> tuple[str, str | None]:
    """The heading without a factor such as "thousands of" or "x1000", and that factor's name."""
    text = unicodedata.normalize("NFKC", heading[:200]).replace("×", "x").replace("_", " ")
    if not (found := _MULTIPLE.search(text)):
        return heading, None
    return f"{text[: found.start()]} {text[found.end() :]}", found.lastgroup


def _heading_words(heading: str) -> str:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _without_multiple(heading)[0][:200])
    return normalised(re.sub(r"[(\[].*[)\]]", "", words))


@lru_cache(maxsize=2**15)
def meaning(heading: str) -> str | None:
    """What a heading says that its column holds, as a key of `_MEANINGS` such as "time"."""
    name = _heading_words(heading)
    # The search for the row of headings asks this of every number near the top of a table.
    if not re.search("[a-z]", name):
        return None
    for spelling in (name, re.sub(rf"_(?:in_)?(?:{_UNIT})$", "", name)):
        for found, pattern in _MEANINGS.items():
            if re.fullmatch(pattern, spelling):
                return found
    return None


def meanings(headings: Iterable[str]) -> dict[str, str | None]:
    """The meaning of each heading of a table, in the light of the others."""
    found = {heading: meaning(heading) for heading in headings}
    # A word in brackets may be the bound, as in "Hours (lower)".
    spelt = {spell(h): h for h in found for spell in (normalised, _heading_words)}
    for (first, second), lower in _PAIRS.items():
        pattern = re.compile(rf"(?:(?:t|{_TIME})_)?{first}|{first}_(?:{_TIME})")
        for name in filter(pattern.fullmatch, spelt):
            other = spelt.get("_".join(second if w == first else w for w in name.split("_")))
            times = {heading for heading in found if found[heading] == "time"}
            if other and times <= {spelt[name], other}:
                found |= {spelt[name]: lower, other: "end"}
    if {"suspensions", "at_risk"} & set(found.values()) and "failures" not in found.values():
        found |= {h: "failures" for name, h in spelt.items() if re.fullmatch(_DEATHS, name)}
    if {"failures", "number_of_failures"} == spelt.keys():
        found[spelt["failures"]] = "time"
    return found


def meaning_with_dates(heading: str) -> str | None:
    """What a heading that is unclear alone means above dates or years."""
    name = _heading_words(heading)
    if re.fullmatch(rf"(?:{_BUILT})", name):
        return "start"
    return "end" if re.fullmatch(rf"{_RETIRED}|out_of_service", name) else None


def says(heading: str, words: str) -> bool:
    """Whether some word of a heading begins in a way that the pattern `words` describes."""
    return bool(re.search(rf"(?<![a-z])(?:{words})", _heading_words(heading)))


def speaks_of_failure(heading: str) -> bool:
    return says(
        heading, "fail|break|broke|fault|malfunction|ausfall|storung|panne|defaill|fall[ao]"
    )


def names_a_kind(heading: str) -> bool:
    """Whether a name that recurs under this heading is more likely a kind of unit than one unit."""
    return says(heading, "component|part|item|name") or meaning(heading) is None


def is_cumulative(heading: str) -> bool:
    return bool(re.search(rf"(?<![a-z])(?:{_SO_FAR})(?![a-z])", normalised(heading)))


def time_unit(heading: str) -> str | None:
    """The unit in a heading's brackets or else in its name, as in "Age (h)" and "Miles".

    A factor stays part of the unit, as in "thousands of hours".
    """
    words = [word for word in _heading_words(heading).split("_") if len(word) > 1 or word == "h"]
    named = next((word for word in words if time_unit_named(word)), None)
    rest, multiple = _without_multiple(heading)
    if multiple in MULTIPLES:
        counted = next((word for word in words if re.fullmatch(_UNIT, word)), None)
        if unit := unit_of(rest) or named or counted:
            return f"{multiple} of {unit.lower()}"
    bracketed = unit_of(heading)
    is_bound = any(normalised(bracketed or "") in pair for pair in _PAIRS if pair[0] != "min")
    return named if is_bound else bracketed or named


def same_unit(first: str, second: str) -> bool:
    return (time_unit_named(first) or normalised(first)) == (
        time_unit_named(second) or normalised(second)
    )


def names_a_part(heading: str) -> bool:
    return bool(re.fullmatch(_PART, _heading_words(heading)))


def spelling(name: str) -> str:
    """A name without regard to case or spacing. Unlike `as_code`, it tells A+ from A-."""
    name = re.sub(r"^(\d+)\.0$", r"\1", unicodedata.normalize("NFKC", name))
    return re.sub(r"[\s_]+|(?<=\w)\.$", "", name).casefold() or name


def as_code(text: str) -> str:
    """A code without regard to case or spacing. 1, 1.0 and 1,0 are the same."""
    if re.fullmatch(r"-?\d+([.,]\d+)?", text):
        return re.sub(r"[.,]0+$", "", text)
    return normalised(text) or text
