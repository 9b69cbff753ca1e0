"""Each policy in words."""

from typing import NamedTuple


class Words(NamedTuple):
    advice: str
    """A sentence, with the asset's `name` and the interval as `time`."""
    action: str
    """Short enough for a cell of a table."""
    assumption: str


WORDS = {
    "age": Words(
        "Replace {name} at the age of {time}, or at failure if that comes first.",
        "Replace at this age",
        "a unit is replaced at a set age or at failure, and is then as good as new",
    ),
    "block": Words(
        "Replace {name} every {time} whatever its age, and at each failure.",
        "Replace on schedule",
        "a unit is replaced on a fixed schedule whatever its age, and at each failure",
    ),
    "minimal_repair": Words(
        "Replace {name} every {time}, and repair failures in between.",
        "Replace; repair in between",
        "a repair after a failure leaves the unit as old as it was",
    ),
    "fixed_schedule": Words(
        "Overhaul {name} every {time}.",
        "Overhaul on schedule",
        "an overhaul is paid for once in each interval, and failures come as under age "
        "replacement (Bazovsky's approximation)",
    ),
    "imperfect_repair": Words(
        "Stop {name} for preventive work every {time}.",
        "Repair on schedule",
        "a preventive repair sets the unit back to a given age, and a repair after a failure "
        "leaves it as old as it was",
    ),
}
