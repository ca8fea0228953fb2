"""Who swings against whom, in the names of places where the case has them."""

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from smsa._analysis.modes import swing
from smsa._arrays import Array, Complexes, Flags, Indices, Reals
from smsa._errors import listing

REST = "the rest of the grid"
MIN_OF_SIDE = 1 / 6
"""The share of its side's participation that a place needs to be named, unless it leads."""
MIN_SIDE = 0.02
"""A side with less of the rotors' participation is only the rest of the grid."""
WHOLE = 0.75
"""With less of its participation on one side, an area or zone is split."""

_UNIT_NUMBER = re.compile(r"(~\d+|( \d+)+)$")
_NO_PLACE = re.compile(r"(bus|node|gen|g)?[\W_\d]*", re.IGNORECASE)


def describe(
    rotors: Mapping[str, Array], shape: Complexes, shares: Reals, *, inter_area: bool
) -> str:
    """`rotors` has the `generator`, `bus`, `bus_name`, `area` and `zone` of each."""
    reading = _Reading(rotors, shape, shares)
    return (reading.by_area() if inter_area else "") or reading.by_plant()


class _Reading:
    def __init__(self, rotors: Mapping[str, Array], shape: Complexes, shares: Reals) -> None:
        self._names: list[str] = rotors["generator"].tolist()
        self._buses, self._bus_names, self._areas, self._zones = (
            rotors[column] for column in ("bus", "bus_name", "area", "zone")
        )
        self._groups = swing.sides(shape, shares)
        self._leading = swing.with_leader(shape, shares)
        self._shares = shares / (shares.sum() or 1.0)
        if len(set(self._areas) - {None}) < 2:  # a net has only zones, as a rule
            names = {zone: zone for zone in set(self._zones) if _is_name(zone)}
            named = list(map(names.get, self._zones))
            self._areas, self._zones = np.array(named, object), np.full(len(named), None)

    def by_area(self) -> str:
        """Such as "South against Coast and NORTH (UTAH)"; or nothing, if areas would say less."""
        areas = set(self._areas) - {None}
        few = max(map(len, self._groups)) <= 3 and not any(map(_is_name, areas))
        sides = [it for it in (self._leading, ~self._leading) if self._shares[it].sum() >= MIN_SIDE]
        named = [self._main(self._areas, side) for side in sides]
        if len(areas) < 2 or few or not named or any(None in side for side in named):
            return ""
        texts = []
        for number, side in enumerate(sides):
            # An area that has all the swing to itself would seem to swing against nothing.
            opposite = named[1 - number] if len(sides) == 2 else []
            texts.append(_joined([self._area(it, side, it in opposite) for it in named[number]]))
        return " against ".join([*texts, REST][:2])

    def by_plant(self) -> str:
        """Such as "HOOVER (1331) against H ALLEN (1333), in SOUTH", or "G1 against G9, G5"."""
        group, against = self._groups
        if not len(against) and len(group) == len(self._names) > 1:
            return f"all generators against {REST}"
        first = self._plants(group, against)
        areas = set(self._areas[np.r_[group, against]])
        local = len(areas) == 1 < len(set(self._areas)) and _is_name(area := areas.pop())
        if not len(against):
            return f"{first}{f' in {area}' if local else ''} against {REST}"
        return f"{first} against {self._plants(against, group)}{f', in {area}' if local else ''}"

    def _main(self, places: Iterable[str | None], among: Flags, most: int = 3) -> list[str | None]:
        """The places that hold most of these rotors' participation, the largest first."""
        sums: dict[str | None, float] = {}
        for place, share, chosen in zip(places, self._shares.tolist(), among, strict=True):
            if chosen:
                sums[place] = sums.get(place, 0.0) + share
        first, *others = sorted(sums, key=lambda place: -round(sums[place], 9))
        least = MIN_OF_SIDE * sum(sums.values())
        return [first, *(place for place in others if sums[place] >= least)][:most]

    def _is_whole(self, members: Flags, side: Flags) -> bool:
        return bool(self._shares[members & side].sum() >= WHOLE * self._shares[members].sum())

    def _area(self, area: str | None, side: Flags, on_both_sides: bool) -> str:
        """A split area is followed by its zones on this side, or else by its plants."""
        title, inside = area if _is_name(area) else f"area {area}", self._areas == area
        if self._is_whole(inside, side) and not on_both_sides:
            return str(title)
        parts = self._main(self._zones, inside & side, 2)
        if not all(_is_name(it) and self._is_whole(self._zones == it, side) for it in parts):
            plants = self._plant_names(np.arange(len(self._names)))
            labels = [plant or name for plant, name in zip(plants, self._names, strict=True)]
            parts = self._main(labels, inside & side, 2)
        return f"{title} ({', '.join(map(str, parts))})"

    def _plants(self, group: Indices, others: Indices) -> str:
        """Two plants with their buses; with their units, where a bus is on both sides."""
        plants = self._plant_names(group)
        if not any(plants):
            return listing([self._names[k] for k in group], 3)
        members: dict[tuple[str, str], list[int]] = {}
        for k, plant in zip(group.tolist(), plants, strict=True):
            members.setdefault((plant, "" if plant else self._names[k]), []).append(k)
        shared, texts = set(self._buses[others]), []
        for (plant, own), units in list(members.items())[:2]:
            at = [self._names[k] if self._buses[k] in shared else self._buses[k] for k in units]
            texts.append(own or f"{plant} ({listing(list(dict.fromkeys(at)), 2)})")
        more = len(members) - 2
        return ", ".join(texts) + (f" and {more} more" if more > 0 else "")

    def _plant_names(self, rotors: Indices) -> list[str]:
        """Bus names less their closing numbers. Empty for a generator with a name of its own."""
        stems, cut = [], set()
        for k in rotors.tolist():
            name = self._bus_names[k] or ""
            stem = _UNIT_NUMBER.sub("", name).strip()
            goes_by_bus = self._names[k].partition(":")[0] == self._buses[k]
            stems.append(stem if goes_by_bus and not _NO_PLACE.fullmatch(stem) else "")
            if "~" in name and stems[-1]:
                cut.add(stem)
        # A longer number cuts the name shorter, as in CORPUS CHR~1 and CORPUS CH~23.
        longer = {it: {other for other in cut if other[:-1] == it} for it in cut}
        return [min(found) if len(found := longer.get(it, ())) == 1 else it for it in stems]


def _is_name(place: str | None) -> bool:
    return place is not None and not place.isdigit()


def _joined(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
