"""The doubt about laws that were fitted to records, as draws from a bootstrap or a posterior."""

from collections.abc import Sequence

import numpy as np

from maintopt import hooks
from maintopt.errors import InputError, Mistake
from maintopt.numerics import Floats, Ints
from maintopt.plan.noise.keys import Robust
from maintopt.plan.noise.perturbations import AssetLookup, Perturbation
from maintopt.plan.recorded import FittedLife
from maintopt.plan.records import RecordedLife, one_warning
from maintopt.plan.table import AssetTable
from maintopt.validation import MOST_LISTED

_DRAWS_IN_A_BATCH = 4000
_ENOUGH_TO_REFIT, _ENOUGH_TO_TRUST = 30, 10
_USE_POSTERIOR = 'use the design "posterior", best with a shape_range from experience of such units'
"""The failures from which a bootstrap, and a fit taken as true, need no warning."""
_USE_NOISE = "give the ends of the intervals of `maintopt fit` as the levels of [[noise]]"


def fit_perturbations(
    lives: Sequence[RecordedLife], lookup: AssetLookup, robust: Robust, samples: int, place: str
) -> list[Perturbation]:
    """Each fitted law as one factor, whose levels are its draws. Raises `InputError`.

    Assets that share their records share the factor, and the parameters of a draw move together.
    So do all the laws of one asset, which are still drawn apart.
    """
    places = _places_of_fits(lives, lookup.table)
    rngs = np.random.default_rng(robust.seed).spawn(len(lives))
    perturbations, problems = [], []
    linked = _linked([lookup.table.lead[rows] for rows, *_ in places])
    used = [n for together in linked for n in together]
    calls = [(lives[n], places[n][2], robust.design, samples, rngs[n]) for n in used]
    size = max(1, _DRAWS_IN_A_BATCH // samples)
    outcomes = dict(zip(used, hooks.in_batches(_draws, calls, size, "Drawing laws"), strict=True))
    for together in linked:
        by_key: dict[str, list[tuple[int, Floats]]] = {}
        for n in together:
            if isinstance(drawn := outcomes.pop(n), InputError):
                fault = drawn.mistakes[0]
                problem = f'"{robust.design}" cannot be used for {lives[n].source}: {fault.problem}'
                problems.append(Mistake(place, problem, fault.remedy, "design", robust.design))
                continue
            for key, values in drawn.items():
                by_key.setdefault(key, []).append((n, values))
        for number, (key, draws) in enumerate(by_key.items()):
            rows = np.unique(np.concatenate([places[n][0] for n, _ in draws]))
            stated = np.stack([mode.stated(key)[rows] for mode in lookup.modes])
            levels = np.tile(stated, (samples, 1, 1))
            for n, values in draws:
                at = places[n][1], np.searchsorted(rows, places[n][0])
                # Centred on the stated value, so that a table changed since keeps its changes.
                own, fitted, moved = stated[at], values[0], values[1:]
                levels[:, *at] = moved + (own - fitted) if key == "mu" else moved * (own / fitted)
            first, *further = levels.swapaxes(0, 1)
            perturbations.append(
                Perturbation(key, rows, first, True, False, place, number > 0, tuple(further))
            )
    if problems:
        raise InputError(*list({str(p): p for p in problems}.values())[:MOST_LISTED])
    return perturbations


def _draws(
    life: RecordedLife, labels: Ints, design: str, samples: int, rng: np.random.Generator
) -> dict[str, Floats]:
    """Each parameter as fitted and then as drawn, in one column, or in one for each of `labels`."""
    from maintopt.lifetime.fitting.bootstrap import bootstrap_parameters, bootstrap_points
    from maintopt.lifetime.fitting.posterior import posterior_parameters

    if obstacle := _obstacle(life, design):
        raise InputError.at("", *obstacle)
    if isinstance(life, FittedLife) and (regression := life.regression):
        points = np.vstack([regression.point, bootstrap_points(regression, samples, rng)])
        units = life.covariate_values
        return regression.laws(points, regression.terms([units[n] for n in labels]))
    draw = posterior_parameters if design == "posterior" else bootstrap_parameters
    return {
        key: np.r_[life.fit.parameters[key], values][:, None]
        for key, values in draw(life.lives, life.fit, samples, rng).items()
    }


def _obstacle(life: RecordedLife, design: str) -> tuple[str, str] | None:
    """The problem and its remedy, if the design would leave out some of what is known or not."""
    from maintopt.lifetime.fitting.posterior import POSTERIOR_LAWS

    if not isinstance(life, FittedLife):
        return None
    if life.restoration is not None:
        return (
            "under partial repair, the doubt about the restoration would be left out.",
            f'Use design "box", and {_USE_NOISE}.',
        )
    if design == "bootstrap":
        if life.shape_range:
            return "refits would ignore shape_range.", 'Use design "posterior", or drop the range.'
    elif life.regression:
        return "a law with covariates has no posterior here.", 'Use design "bootstrap".'
    elif life.fit.law not in POSTERIOR_LAWS:
        return (
            f"it is for the Weibull and exponential laws, and this one is {life.fit.law}.",
            'Set law = "weibull", or use design "bootstrap".',
        )
    return None


def _places_of_fits(
    lives: Sequence[RecordedLife], table: AssetTable
) -> list[tuple[Ints, Ints, Ints]]:
    """For each fit: the rows that have it, in which of their modes, and by which of its labels."""
    flat, rows = table.by_mode()
    modes = np.arange(len(rows)) - np.searchsorted(rows, rows)
    found: dict[tuple[str, ...], list[int]] = {}
    for entry in range(len(flat)) if lives else ():
        found.setdefault(flat.label(entry), []).append(entry)
    places = []
    for life in lives:
        pairs = [(n, k) for k, label in enumerate(life.labels) for n in found.get(label, ())]
        own, labels = np.array(pairs, np.intp).reshape(-1, 2).T
        places.append((rows[own], modes[own], labels))
    return places


def _linked(assets: Sequence[Ints]) -> list[list[int]]:
    """The positions of these sets of assets, with those that overlap together, but no empty one."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    sets = np.repeat(np.arange(len(assets)), list(map(len, assets)))
    if not len(sets):
        return []
    members = len(assets) + np.concatenate(assets)
    links = coo_array((np.ones(len(sets)), (sets, members)), shape=(members.max() + 1,) * 2)
    part, together = connected_components(links, directed=False)[1], dict[int, list[int]]()
    for position in np.unique(sets).tolist():
        together.setdefault(part[position], []).append(position)
    return list(together.values())


def few_failures_warnings(lives: Sequence[RecordedLife], design: str | None) -> list[str]:
    """For a plan with this design, or with None if it takes its fits as true."""
    if design == "bootstrap":
        enough, doubt = _ENOUGH_TO_REFIT, "refits understate the doubt"
    elif design is None:
        enough, doubt = _ENOUGH_TO_TRUST, "the fitted life may be far from the true one"
    else:
        return []
    few = [life for life in lives if life.lives.failures < enough]
    doubt = f"with fewer than {enough} failures, {doubt}."
    # A calendar's workbook holds the bootstrap's warning, and its cells must stay as released.
    if design == "bootstrap" or any(_obstacle(life, "posterior") for life in lives):
        return one_warning(few, f"{doubt} Compare with the confidence intervals of `maintopt fit`.")
    return one_warning(few, f"{doubt} To allow for that, {_USE_POSTERIOR}.")


def in_place_of_refits(lives: Sequence[RecordedLife]) -> list[str]:
    """For the result of a bootstrap, the better design if its failures are too few."""
    are_few = any(life.lives.failures < _ENOUGH_TO_REFIT for life in lives)
    if not are_few or any(_obstacle(life, "posterior") for life in lives):
        return []
    return [f"To allow for all the doubt that so few failures leave, {_USE_POSTERIOR}."]
