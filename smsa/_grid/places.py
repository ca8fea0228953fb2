"""Bus names, areas and zones, and finding buses and generators by them."""

from collections.abc import Collection, Iterable, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from smsa._errors import InputError, did_you_mean, listing
from smsa._grid.columns import words
from smsa._grid.naming import find_generator, natural_key, place_parts

PlaceNames = Mapping[str, Mapping[str, str]]
"""Under "area", "zone" and "bus", the names by number, as in {"area": {"4": "South"}}."""
PLACE_COLUMNS = ["bus_name", "area", "zone"]

_CUT_AT = (8, 12)
"""The lengths to which PSS/E files cut names."""


class Places:
    """Where the buses of a network lie. Names are as the case spells them."""

    def __init__(self, buses: pd.DataFrame, names: PlaceNames) -> None:
        self._buses, self._names = buses[~buses["inner"].to_numpy(bool)], names

    @cached_property
    def table(self) -> pd.DataFrame:
        """By bus label: `bus_name`, `area` and `zone` as text, and None where the case has none.

        An area or zone without a name goes by its number, unless it is the only one.
        """
        labels, given = self._buses["label"].tolist(), self._names.get("bus", {})
        own = zip(labels, words(self._buses, "bus_name"), strict=True)
        names = [_spaced(name or given.get(label, "")) for label, name in own]
        columns = {"bus_name": [n if n and not n.isdigit() else None for n in names]}
        for kind in ("area", "zone"):
            shown = self._shown(kind)
            columns[kind] = [shown.get(key) for key in self._keys[kind]]
        return pd.DataFrame(columns, pd.Index(labels, dtype=object, name="bus"), dtype=object)

    def at(self, buses: pd.Series) -> pd.DataFrame:
        """`bus` and the `PLACE_COLUMNS` for these bus labels, on the index of the series."""
        labels = buses.to_numpy(object)
        cells = np.vstack([self.table.to_numpy(), [None] * len(PLACE_COLUMNS)])  # for row −1
        cells = np.column_stack([labels, cells[self.table.index.get_indexer(labels)]])
        cells[pd.isna(cells)] = None
        return pd.DataFrame(cells, buses.index, ["bus", *PLACE_COLUMNS], dtype=object)

    def find_buses(self, word: str | int) -> list[str]:
        """The labels of the buses that "area:South", "zone:3", a number or a bus's name means.

        A name that several buses share is refused. With a closing * it means all that begin so.
        """
        kind, name = place_parts(word)
        if kind in ("area", "zone"):
            key = self._key_of(kind, name)
            keys = zip(self.table.index, self._keys[kind], strict=True)
            return [bus for bus, own in keys if own == key]
        if name in self.table.index:
            return [name]
        if found := self._named(name, self.table.index):
            return found
        known = self.table["bus_name"].dropna()
        raise InputError(
            f"There is no bus {name!r}.{self._hint(name) or did_you_mean(name, known)} "
            + ("Give a bus's number or name." if len(known) else "Give a bus's number.")
        )

    def find_generators(
        self,
        wanted: str | int | Iterable[str | int],
        generators: pd.DataFrame,
        usable: Collection[str] | None = None,
        what: str = "generator in service",
    ) -> list[str]:
        """The names of those of `generators` that these words mean, each once.

        A word is what `find_generator` takes, which wins, or a place as for `find_buses`. A place
        gives only its `usable` generators, and is refused for having no `what` if there are none.
        A generator that is named itself is returned even if it is not usable.
        """
        found: list[str] = []
        for word in [wanted] if isinstance(wanted, str | int | np.integer) else wanted:
            found += self._generators(str(word).strip(), generators, usable, what)
        return list(dict.fromkeys(found))

    def _generators(
        self, word: str, generators: pd.DataFrame, usable: Collection[str] | None, what: str
    ) -> list[str]:
        kind, name = place_parts(word)
        try:
            return [find_generator(word, generators)]
        except InputError as error:
            if (generators["bus"] == word).any():
                raise InputError(f"{error} For all of them, write bus:{word}.") from None
            if kind:
                by_name = self._named(name, generators["bus"]) if kind == "bus" else []
                buses = by_name or self.find_buses(word)
            elif not (buses := self._named(name, generators["bus"]) or self._all_named(name)):
                near = did_you_mean(name, self.at(generators["bus"])["bus_name"].dropna())
                hint = self._hint(name) or near.replace("Did you mean", "Or is it the bus")
                raise InputError(f"{error}{hint}") from None
        there: list[str] = generators.index[generators["bus"].isin(buses)].tolist()
        kept = set(there if usable is None else usable)
        if not (there := [name for name in there if name in kept]):
            place = word if kind else f"Bus {word} ({listing(buses)})"
            raise InputError(f"{place} has no {what}. Name another place.")
        return there

    @cached_property
    def _keys(self) -> dict[str, list[str]]:
        """Each bus's area and zone as the case gives it: a number, or in a net perhaps a name."""
        return {kind: words(self._buses, kind) for kind in ("area", "zone")}

    def _titles(self, kind: str) -> dict[str, str]:
        """By key, in natural order, the name or else the key of each that has a bus."""
        keys, given = sorted(set(self._keys[kind]) - {""}, key=natural_key), self._names.get(kind)
        return {key: _spaced((given or {}).get(key, "")) or key for key in keys}

    def _shown(self, kind: str) -> dict[str, str]:
        titles = self._titles(kind)
        if len(titles) == 1 and all(title.isdigit() for title in titles.values()):
            return {}
        uses = pd.Series(list(titles.values()), dtype=object).value_counts()
        return {key: f"{it} ({key})" if uses[it] > 1 else it for key, it in titles.items()}

    def _key_of(self, kind: str, name: str) -> str:
        titles = self._titles(kind)
        if not titles:
            raise InputError(
                f"The case has no {kind}s, so {kind}:{name} means nothing. "
                f"{self._hint(name).strip() or 'Name the generators or buses themselves.'}"
            )
        if (number := name.lstrip("0") or "0") in titles and name:
            return number
        found = _matching(name, titles) or _matching(name, self._shown(kind))
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{name!r} could be {kind} {listing(found)}. Give its number, as {kind}:{found[0]}."
            )
        known = [key if key == it else f"{key} {it}" for key, it in titles.items()]
        raise InputError(
            f"There is no {kind} {name!r}.{self._hint(name) or did_you_mean(name, titles.values())}"
            f" The {kind}s are {listing(known, 12)}."
        )

    def _all_named(self, name: str) -> list[str]:
        return _matching(name, self.table["bus_name"].dropna().to_dict())

    def _named(self, name: str, among: Iterable[str]) -> list[str]:
        """Of these buses, the one of that name, or all that a closing * stands for, or none."""
        kept = set(among)
        found = [bus for bus in self._all_named(name) if bus in kept]
        if len(found) > 1 and not name.endswith("*"):
            raise InputError(
                f"Several buses are called {name}: {listing(found, 8)}. Give one's number, as "
                f"bus:{found[0]}, or write {self.table['bus_name'][found[0]]}* for all whose "
                "names begin so."
            )
        return found

    def _hint(self, name: str) -> str:
        """For a name that was given as the wrong kind of place, or is the start of buses' names."""
        for kind in ("area", "zone"):
            if not name.isdigit() and _matching(name, self._titles(kind)):
                return f" For the {kind} of that name, write {kind}:{name}."
        if len(name) > 2 and not name.endswith("*") and self._all_named(f"{name}*"):
            return f" For all the buses whose names begin so, write {name}*."
        return ""


def _spaced(name: str) -> str:
    return " ".join(name.split())


def _matching(typed: str, names: Mapping[str, str]) -> list[str]:
    """The keys of the names that `typed` means, whatever the case, and though a file cut them."""
    wanted = _spaced(typed).casefold()
    folded = {key: name.casefold() for key, name in names.items()}
    if wanted.endswith("*") and len(wanted) > 1:
        return [key for key, name in folded.items() if name.startswith(wanted[:-1])]
    # A file's names show where it cuts them: none is longer.
    cut = next((n for n in _CUT_AT if all(len(name) <= n for name in folded.values())), None)
    whole = [key for key, name in folded.items() if name == wanted]
    # A name that is its own key stands in a net's column, where nothing cuts it.
    short = wanted[:cut].strip()
    return whole or [key for key, name in folded.items() if name == short and names[key] != key]
