"""Asking an eigensolver for as much of the plane as a list of modes needs."""

from collections.abc import Iterable

import numpy as np

from smsa._analysis.model.linear_model import LinearModel
from smsa._analysis.modes.eigensolver import Eigensolver
from smsa._analysis.modes.mode import Mode, release_vectors, residual_by
from smsa._analysis.modes.swing import INTER_AREA_UNDER_HZ
from smsa._analysis.region import FASTEST, HIGHEST_HZ, Region, damping_ratio

DEFAULT_COUNT = 20
DEFAULT_LIMITS = (0.0, 0.02, 0.035, 0.05, 0.065, 0.08, 0.1, 0.13, 0.17, 0.22, 0.3)
"""The damping limit is raised through these until it holds the default count."""
MARGINS = (0.5, 1.2)
"""Up to these multiples of its edges, a mode is just outside a band."""
KEPT_BYTES = 2**27
"""Of eigenvectors in one list. The modes past this compute theirs again when asked."""


class Gathering:
    """The modes found so far, the unstable ones among them.

    A scan remembers only the damping up to which it has searched. So the whole band comes first,
    with `gather`, and a part of it at more damping afterwards, with `gather_kind`.
    """

    def __init__(
        self, model: LinearModel, solver: Eigensolver, band: tuple[float, float], margins: bool
    ) -> None:
        self._model, self._solver, self._band = model, solver, band
        wider = (MARGINS[0] * band[0], min(MARGINS[1] * band[1], HIGHEST_HZ))
        self.outer_band = wider if margins else band
        self.modes: list[Mode] = []
        self._gathered = Region(band, -1.0)

    def default_limit(self) -> float:
        """A damping under which the band has at least the default count of modes, or the last."""
        planned = self._solver.planned_limit or 0.0
        planned = min(planned, DEFAULT_LIMITS[-1])
        for limit in (planned, *(it for it in DEFAULT_LIMITS if it > planned)):
            if self.outer_band != self._band:
                self._solver.dampings(Region(self.outer_band, limit))
            rough = self._solver.dampings(Region(self._band, limit))
            # With room for any that tie with the last, which may lie on both sides of the limit.
            if len(rough) >= DEFAULT_COUNT and (enough := rough[DEFAULT_COUNT - 1] + 1e-4) <= limit:
                return enough
        return limit

    def gather(self, limit: float) -> None:
        self._gathered = Region(self.outer_band, limit)
        self.modes = _least_damped_first(self._found(self._gathered))

    def gather_kind(self, kind: str, limit: float | None) -> Region:
        """Add all of a kind under `limit`, or else the default count. Returns where they lie."""
        top = INTER_AREA_UNDER_HZ if kind == "inter-area" else np.inf
        (low, high), base = self.outer_band, self.modes
        limits, needed = DEFAULT_LIMITS if limit is None else (limit,), DEFAULT_COUNT
        if self._band[0] >= top:
            return Region(self._band, limits[-1])
        for step in limits:
            outer = Region((low, min(high, top)), step)
            inner = Region((self._band[0], min(self._band[1], top)), step)
            rough = len(self._solver.dampings(outer))
            if rough < needed and step != limits[-1]:
                continue
            if step > self._gathered.max_damping:
                more = inside(outer, self._found(outer))
                known = set(inside(self._gathered, more))
                new = [mode for mode in more if mode not in known and not mode.unstable]
                self.modes = _least_damped_first([*base, *new])
            if len(inside(inner, self.modes, kind)) >= DEFAULT_COUNT:
                break
            needed = 2 * rough  # only its vectors tell a mode's kind, so try again seldom
        return narrowed(inner, self.modes, kind) if limit is None else inner

    def swings_just_outside(self) -> list[Mode]:
        within = set(inside(Region(self._band, 1.0), self.modes))
        beside = [it for it in inside(Region(self.outer_band, 1.0), self.modes) if it not in within]
        return [mode for mode in beside if mode.kind in ("inter-area", "local")]

    def unresolved(self) -> list[tuple[complex, float]]:
        """The solver's discs, but for stable ones in the margins, which no list speaks for."""
        low, high = Region(self._band, 0.0).heights
        return [
            (z, r)
            for z, r in self._solver.unresolved
            if self.outer_band == self._band or z.real + r > 0 or low - r <= abs(z.imag) <= high + r
        ]

    def _found(self, region: Region) -> list[Mode]:
        """At least those of the region and the unstable ones, up to FASTEST."""
        modes, room = [], KEPT_BYTES
        for triple, estimates in self._solver.found(region):
            if abs(triple.eigenvalue) > FASTEST:
                continue
            modes.append(mode := Mode(self._model, triple))
            room -= triple.right.nbytes + triple.left.nbytes
            if room < 0 or region.holds(np.array(mode.eigenvalue)):
                residual_by(self._solver.operator, mode)  # while the threads refine the next
            if room < 0 and estimates is not None:
                release_vectors(mode, estimates)
        return modes


def inside(region: Region, modes: list[Mode], kind: str | None = None) -> list[Mode]:
    held = region.holds(np.array([mode.eigenvalue for mode in modes], complex))
    return [
        it
        for it, kept in zip(modes, held, strict=True)
        if kept and (kind is None or it.kind == kind)
    ]


def narrowed(region: Region, modes: list[Mode], kind: str | None = None) -> Region:
    """To the default count of modes, and any that tie with the last.

    Rough dampings may count a repeated mode once; only these refined `modes` tell how often.
    """
    dampings = np.sort([mode.damping_ratio for mode in inside(region, modes, kind)])
    if len(dampings) <= DEFAULT_COUNT:
        return region
    last = dampings[DEFAULT_COUNT - 1]
    following = dampings[dampings > last + 1e-7].min(initial=region.max_damping)
    return Region(region.band, float(last + following) / 2)


def _least_damped_first(modes: Iterable[Mode]) -> list[Mode]:
    """Rounded, so that modes of equal damping are in order of frequency."""
    return sorted(modes, key=lambda it: (damping_ratio(it.eigenvalue).round(9), it.eigenvalue.imag))
