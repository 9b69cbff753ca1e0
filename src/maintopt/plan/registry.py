"""How a user adds a life law or a policy of their own."""

from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from inspect import isabstract
from typing import Any

from maintopt.errors import InputError
from maintopt.lifetime import LAWS, Distribution
from maintopt.plan.keys import KEYS, NUMERIC_KEYS, TEXT_KEYS, plain
from maintopt.policies import POLICIES, Policy
from maintopt.wording import shown

_MOST = 127
"""A table of assets holds its laws and policies as 8-bit codes."""


def register_law(name: str, law: type[Distribution]) -> None:
    """Make a life law available to every plan that is made from now on.

    Args:
        name: What an asset gives as its `law`. Registering a name again replaces its law.
        law: A frozen dataclass on `Distribution`. Its fields become asset keys.

    Raises:
        InputError: If the name is that of a built-in law, or the class is not complete.
    """
    _require_complete(name, law, Distribution)
    if not fields(law):
        raise InputError.at(f"law {shown(name)}", "it has no parameters.", "Give it a field.")
    _register("law", LAWS, name, law, (key for form in law.key_sets() for key in form))


def register_policy(name: str, policy: type[Policy]) -> None:
    """Make a policy available to every plan that is made from now on.

    Args:
        name: What an asset gives as its `policy`. Registering a name again replaces its policy.
        policy: A frozen dataclass on `Policy`. Its fields become asset keys.

    Raises:
        InputError: If the name is that of a built-in policy, or the class is not complete.
    """
    _require_complete(name, policy, Policy)
    if not hasattr(policy, "words"):
        raise InputError.at(
            f"policy {shown(name)}", "it has no words.", "Set `words = Words(...)` in the class."
        )
    _register("policy", POLICIES, name, policy, policy.own_keys())


_REPLACEABLE = {"gompertz", "loglogistic"}
"""Programs have registered their own laws under these names, and may go on doing so."""
_BUILT_IN = {"law": {*LAWS, "best"} - _REPLACEABLE, "policy": set(POLICIES)}


def _require_complete(name: str, given: Any, base: type) -> None:
    place, kind = f"{shown(name)}", base.__name__
    if not (isinstance(given, type) and issubclass(given, base) and is_dataclass(given)):
        raise InputError.at(
            place, f"{shown(given)} is not a subclass of {kind}.", "Give the class itself."
        )
    if isabstract(given):
        missing = ", ".join(sorted(getattr(given, "__abstractmethods__", ())))
        raise InputError.at(place, f"{given.__name__} has no method {missing}.", "Define it.")
    if "__dataclass_fields__" not in vars(given) and vars(given).get("__annotations__"):
        raise InputError.at(
            place,
            f"{given.__name__} is not a dataclass.",
            "Put @dataclass(frozen=True) above the class.",
        )


def _register(
    kind: str, registry: dict[str, Any], name: str, entry: type, keys: Iterable[str]
) -> None:
    place, keys = f"{kind} {shown(name)}", list(keys)
    if not isinstance(name, str) or not name or name != plain(name):
        raise InputError.at(place, "this is not a name.", 'Use lower case, as in "my_own".')
    # Plans may leave out or add the underscores in a name.
    others = {other.replace("_", "") for other in registry.keys() - {name} - _REPLACEABLE}
    if name in _BUILT_IN[kind] or name.replace("_", "") in others:
        raise InputError.at(place, "the name is taken.", "Choose another.")
    if taken := [key for key in keys if key in TEXT_KEYS]:
        raise InputError.at(place, f"{taken[0]} is a key that holds text.", "Rename the field.")
    if name not in registry and len(registry) >= _MOST:
        raise InputError.at(
            place, f"{_MOST} are registered already.", "Let one class with parameters serve many."
        )
    registry[name] = entry
    for known in (KEYS, NUMERIC_KEYS):
        known.extend(key for key in dict.fromkeys(keys) if key not in known)
