"""How the options of independent parts add up to the bounds of a group."""

from __future__ import annotations

from collections.abc import Sequence

from cqa.answers.ranges.grouped import Aggregate


def part_bounds(aggregates: Sequence[Aggregate]) -> dict[str, str]:
    """Over a part's cells: the extremes of those that have a value, and whether one is blank."""
    bounds: dict[str, str] = {}
    for aggregate in aggregates:
        state, cells = aggregate.state, f"count(count{aggregates[0].value})"
        blank = "FALSE" if aggregate.kind == "count" else f"count({state}) < {cells}"
        bounds |= {f"{state}_min": f"min({state})", f"{state}_max": f"max({state})", f"{state}_blank": blank}
    return bounds


def group_bounds(aggregate: Aggregate, *, grouped: bool) -> list[str]:
    """Over a group's parts: whether the aggregate can be NULL, and its bounds where it is not."""
    name, state = aggregate.name, aggregate.state
    least, most = f"{state}_min", f"{state}_max"
    optional = f"(_gap OR {state}_blank)"
    null = f"COALESCE(bool_and({optional}), TRUE)" + f" AND bool_or({state}_blank)" * grouped
    if aggregate.kind == "avg":
        return [f"{null} AS {name}_null"]
    if aggregate.kind == "min":
        low, high = f"min({least})", f"COALESCE(min(CASE WHEN NOT {optional} THEN {most} END), max({most}))"
    elif aggregate.kind == "max":
        low, high = f"COALESCE(max(CASE WHEN NOT {optional} THEN {least} END), min({least}))", f"max({most})"
    else:
        # Each part adds what helps. If none does, one must still be there, unless this counts a whole table.
        is_total = aggregate.kind == "count" and not grouped
        low, high = (
            f"COALESCE(sum(CASE WHEN NOT {optional} OR {end} {sign} 0 THEN {end} END), "
            f"{0 if is_total else one})"
            for end, sign, one in ((least, "<=", f"min({least})"), (most, ">=", f"max({most})"))
        )
    null = "FALSE" if aggregate.kind == "count" else null
    return [f"{null} AS {name}_null", f"{low} AS {name}_low", f"{high} AS {name}_high"]
