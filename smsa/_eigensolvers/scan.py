"""Every eigenvalue in a region, by shift-invert Arnoldi runs until their bounds clear it all."""

import logging
from collections import deque
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from smsa._arrays import Complexes
from smsa._eigensolvers.cells import FIRST_CELL, Cells, Sector
from smsa._eigensolvers.exclusion import (
    MAX_STEPS,
    ArnoldiRun,
    ExclusionBound,
    exclusion_bound,
    resolution,
)
from smsa._eigensolvers.refine import clusters, refine
from smsa._eigensolvers.strips import Strip, Strips
from smsa._errors import ConvergenceError
from smsa._linalg.operator import Operator, PencilOperator, Triple
from smsa._linalg.threads import Workers, workers
from smsa._progress import Stage

log = logging.getLogger(__name__)

MIN_STRIDE = 1e-7
MIN_TRUSTED_RADIUS = 1e-4
"""Where rounding lets a run see less far than this, relative to its shift, the scan gives up."""
SHORT_TRUSTED_RADIUS, MAX_SHORT_RUNS = 0.05, 50
"""And so it does after this many runs that see no farther than this: it would need thousands."""
MAX_SHIFTS = 20_000
MAX_TARGETS = 48
SHIFT_OFFSET = 0.12
"""How far to the right of its area a shift is put, over the length of that area."""
MAX_UNRESOLVED = 10
MAX_STRIPS = 8
SHIFTS_PER_STRIP = 20
"""A scan that is allowed few shifts must not spread them over many strips."""


class Scan:
    """Finds the eigenvalues in the sectors given to `cover`, reusing its work from call to call.

    `unresolved` holds discs (centre, radius) for which it could not give an answer. None of
    what they stand for lies nearer to the origin than `clear_up_to`. An `unbalanced` scan runs
    Arnoldi in the pencil's own variables. That is slower, but balancing a unit with a tiny lag can
    inflate the shifted inverse until its rounding hides the slow eigenvalues.
    """

    def __init__(
        self, operator: Operator, max_shifts: int | None = None, *, unbalanced: bool = False
    ) -> None:
        self._operator, self._max_shifts = operator, max_shifts or MAX_SHIFTS
        self._scanned = PencilOperator(operator.pencil) if unbalanced else operator
        self.clear_up_to = np.inf
        self.bounds: list[ExclusionBound] = []
        self.unresolved: list[tuple[complex, float]] = []
        self._estimates, self._short_runs = np.zeros(0, complex), 0

    def cover(self, sectors: Sequence[Sector], stage: Stage) -> None:
        """Clear the sectors of all but the eigenvalues that `estimates` then lists."""
        cells = Cells.covering(*sectors)
        for earlier in self.bounds:
            cells = self._apply(earlier, cells)
        with workers(len(self._operator.index)) as pool:
            cells = self._sweep(cells, pool, stage)
        self._give_up(cells)
        log.info("%d shifts, %d areas unresolved", len(self.bounds), len(self.unresolved))

    def repeat(self, runs: Sequence[ArnoldiRun]) -> None:
        """Begin with the runs that cleared a like operator. `cover` adds any that are lacking."""
        with workers(len(self._operator.index)) as pool:
            self.bounds += filter(None, pool.map(self._repeated, runs))

    def estimates(self, sectors: Sequence[Sector]) -> list[Complexes]:
        """Clusters of estimates, one for each distinct eigenvalue in these covered sectors."""
        inside = np.any([sector.touches(self._estimates) for sector in sectors], axis=0)
        return clusters(self._estimates[inside])

    def refine(self, groups: Sequence[Complexes], stage: Stage) -> Iterator[list[Triple]]:
        """The eigenvalues that each cluster stands for, each as often as it occurs.

        The threads work ahead while the caller deals with one, and no vector is kept here.
        """
        with workers(len(self._operator.index)) as pool:
            for count, found in enumerate(pool.map(self._refine, groups)):
                if found is None:
                    group = groups[count]
                    self.unresolved.append((complex(group[0]), float(resolution(group)[0])))
                    self.clear_up_to = min(self.clear_up_to, float(abs(group).min()))
                stage.remark = f"mode {count + 1} of {len(groups)}"
                yield found or []

    def _repeated(self, run: ArnoldiRun) -> ExclusionBound | None:
        try:
            return exclusion_bound(self._scanned, run)
        except np.linalg.LinAlgError:
            return None

    def _refine(self, group: Complexes) -> list[Triple] | None:
        try:
            return refine(self._operator, group)
        except (ConvergenceError, np.linalg.LinAlgError):
            return None

    def _sweep(self, cells: Cells, pool: Workers, stage: Stage) -> Cells:
        """Keep a run under way in each strip, and return the cells that could not be cleared.

        Bounds are applied in the order in which their runs began, whichever ends first, and each
        to all the cells. So the threads change nothing but the time.
        """
        strips = Strips(min(MAX_STRIPS, self._max_shifts // SHIFTS_PER_STRIP))
        running: deque[tuple[Strip, Callable[[], ExclusionBound]]] = deque()
        strip = strips.first
        while True:
            for part, area in strips.next_areas(strip, cells):
                seed = len(self.bounds) + len(running)
                if seed < self._max_shifts and len(self.unresolved) < MAX_UNRESOLVED:
                    running.append((part, pool.start(self._bound_for, area, seed)))
            if not running:
                return cells
            strip, result = running.popleft()
            cells = self._advance(strip, result(), cells)
            stage.remark = f"{len(self.bounds)} shifts"

    def _advance(self, strip: Strip, bound: ExclusionBound, cells: Cells) -> Cells:
        self.bounds.append(bound)
        cells = self._apply(bound, cells)
        strip.adapt(bound.shift, cells)
        facts = len(self.bounds), f"{bound.shift:.4g}", bound.steps, len(cells)
        log.debug("shift %d at %s: %d Arnoldi steps, %d cells left", *facts)
        sight = bound.trusted_radius / abs(bound.shift)
        self._short_runs += sight < SHORT_TRUSTED_RADIUS
        least = SHORT_TRUSTED_RADIUS if self._short_runs > MAX_SHORT_RUNS else MIN_TRUSTED_RADIUS
        if strip.stride < MIN_STRIDE or sight < least:
            distances = abs(cells.middles - strip.anchor)
            stuck = distances <= np.clip(distances.min(initial=np.inf), 1e-3, FIRST_CELL)
            self._give_up(cells[stuck])
            cells, strip.stride = cells[~stuck], 1e-2
        return cells

    def _bound_for(self, area: Cells, seed: int) -> ExclusionBound:
        """The shift is the middle of the area, moved towards the right, where there is room."""
        low, high = area.middles - area.halves, area.middles + area.halves
        length = high.real.max() - low.real.min()
        angle = min((low.imag.min() + high.imag.max()) / 2, high.imag.max() - SHIFT_OFFSET * length)
        # Off the real axis, but not so far that a small area beside a real eigenvalue is blurred.
        angle = max(angle, min(0.1, length / 2))
        shift = complex(np.exp(low.real.min() + length / 2 + 1j * angle))
        targets = np.exp(area.middles + 1j * area.halves.imag + area.halves.real / np.pi)
        targets = targets[np.argsort(-abs(targets - shift))][:: 1 + len(area) // MAX_TARGETS]
        try:
            return exclusion_bound(self._scanned, ArnoldiRun(shift, MAX_STEPS, seed), targets)
        except np.linalg.LinAlgError:
            aside = ArnoldiRun(shift * np.exp(length / 97), MAX_STEPS, seed)
            return exclusion_bound(self._scanned, aside, targets)

    def _apply(self, bound: ExclusionBound, cells: Cells) -> Cells:
        cells, estimates = cells.left_by(bound)
        self._estimates = np.union1d(self._estimates, estimates)
        return cells

    def _give_up(self, cells: Cells) -> None:
        if len(cells):
            centres, radii = cells.discs()
            innermost = np.exp((cells.middles - cells.halves).real.min())
            self.clear_up_to = min(self.clear_up_to, float(innermost))
            middle = complex(centres.mean())
            self.unresolved.append((middle, float((abs(centres - middle) + radii).max())))
