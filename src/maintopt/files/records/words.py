"""The words for how a life ended and for what a work order did, as `as_code` spells them."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


FAILURE = _words(
    "f fail fails failed failure failures fault broken broke breakdown break_down dead death died "
    "cm corrective corrective_maintenance corrective_replacement unplanned unscheduled emergency "
    "reactive malfunction ausfall ausgefallen storung panne defaillance fallo falla"
)
PREVENTIVE = _words(
    "pm preventive preventative planned scheduled overhaul preventive_maintenance "
    "preventative_maintenance planned_maintenance scheduled_maintenance preventive_replacement "
    "preventative_replacement planned_replacement scheduled_replacement preventif preventivo"
)
INSTALL = _words(
    "install installed installation commissioned commissioning new fitted start started startup "
    "start_up put_in_service inbetriebnahme einbau"
)
REMOVAL = _words(
    "removed removal decommissioned decommissioning decommission retired scrapped sold disposed "
    "withdrawn uninstalled"
)
SUSPENSION = _words(
    "s c rc sus susp suspend suspended suspension suspensions cens censor censored right_censored "
    "running still_running working still_working operating in_service ok alive survived survivor "
    "surviving active unfailed not_failed no_failure zensiert"
)
NO_RENEWAL = _words(
    "inspection inspected inspect lubrication lubricated cleaning calibration check reading"
)

STATUSES = dict.fromkeys(FAILURE | {"event", "uncensored", "exact"}, True) | dict.fromkeys(
    SUSPENSION | PREVENTIVE | REMOVAL, False
)
"""Whether each word that is clear under any heading means a failure."""

ANSWERS = dict.fromkeys(_words("1 yes y true t ja oui si wahr vrai"), True) | dict.fromkeys(
    _words("0 no n false nein non falsch faux"), False
)
"""Answers, which mean something only under a heading that asks a question."""

EVENTS = {
    word: kind
    for kind, words in {
        "failure": FAILURE | {"repair", "repaired"},
        "preventive": PREVENTIVE,
        "install": INSTALL,
        "removal": REMOVAL,
    }.items()
    for word in words
}
