"""What a plan says about uncertainty, restated for some of its rows."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from maintopt.plan.noise.keys import FITTED_DESIGNS, Noise, Robust
from maintopt.plan.noise.perturbations import AssetLookup
from maintopt.plan.records import RecordedLife
from maintopt.plan.table import AssetTable


def noise_for(noise: Iterable[Noise], before: AssetTable, table: AssetTable) -> tuple[Noise, ...]:
    """The entries that move any of the rows `before`, which with other numbers are `table`."""
    kept = []
    for entry in noise:
        had, has = (AssetLookup(rows).having(entry.parameter) for rows in (before, table))
        # A key that has only now been filled in is not uncertain.
        if entry.assets is None and not (has & ~had).any():
            kept += [entry] * bool(has.any())
            continue
        moved = dict.fromkeys(table.names[had & has])
        if names := tuple(name for name in entry.assets or moved if name in moved):
            kept.append(replace(entry, assets=names))
    return tuple(kept)


def fits_for(fits: Sequence[RecordedLife], table: AssetTable) -> tuple[RecordedLife, ...]:
    """The fits that some row of the table has, each naming only those rows."""
    if not fits:
        return ()
    rows, kept = table.by_mode()[0], []
    present = set(map(rows.label, range(len(rows))))
    for life in fits:
        if labels := [label for label in life.labels if label in present]:
            names = list(dict.fromkeys(name for name, *_ in labels))
            kept.append(replace(life, assets=names, labels=labels))
    return tuple(kept)


def robust_for(robust: Robust, fits: Sequence[RecordedLife]) -> Robust:
    """The settings for rows that have these fits, and may lack keys that the scenarios move."""
    if robust.scenarios is not None:
        return replace(robust, scenarios=replace(robust.scenarios, is_wider=True))
    return (
        replace(robust, design="sample") if robust.design in FITTED_DESIGNS and not fits else robust
    )
