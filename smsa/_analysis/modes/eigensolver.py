"""Two ways to the eigenvalues of a region, behind one face: the scan and dense QR."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np

from smsa._analysis.region import (
    FAR_RIGHT,
    FARTHEST,
    FASTEST,
    RIGHT_HALF_PLANE,
    Region,
    damping_ratio,
    is_unstable,
)
from smsa._arrays import Complexes, Flags
from smsa._eigensolvers.cells import Sector
from smsa._eigensolvers.dense import ROUNDING, DenseSpectrum
from smsa._eigensolvers.exclusion import ArnoldiRun, resolution
from smsa._eigensolvers.scan import Scan
from smsa._errors import InputError, did_you_mean
from smsa._linalg.operator import Operator, Triple
from smsa._linalg.state_space import StateSpace, compiled_from
from smsa._progress import Stage

METHODS = ("auto", "scan", "dense")
DENSE_UP_TO = 400
"""States up to which dense QR is the faster."""
COMPILED_FROM = 6000
"""States, summed over a study's scans, from which the compiled LU repays the loading of Numba."""
FEW_SHIFTS = 40
"""For a scan that may fail: no number of them would clear a region that rounding fills."""

Found = tuple[Triple, Complexes | None]


_scans = ContextVar("scans", default=1.0)


@contextmanager
def many_scans(count: float = np.inf) -> Iterator[None]:
    """For a study of this many scans, which together may repay the loading of Numba."""
    token = _scans.set(count)
    try:
        yield
    finally:
        _scans.reset(token)


@dataclass(frozen=True)
class ScanPlan:
    """The runs that cleared a region for one system, with which to begin on others like it."""

    region: Region
    runs: tuple[ArnoldiRun, ...]


def plan_for(operator: Operator, region: Region, stage: Stage) -> ScanPlan | None:
    """None for a system that is left to dense QR."""
    if len(operator.index) <= DENSE_UP_TO:
        return None
    scan = Scan(fastest(operator, stage))
    scan.cover([*region.stable_sectors(), RIGHT_HALF_PLANE], stage)
    runs = tuple(ArnoldiRun(bound.shift, bound.steps, bound.seed) for bound in scan.bounds)
    return None if scan.unresolved else ScanPlan(region, runs)


def fastest(operator: Operator, stage: Stage | None = None) -> Operator:
    """The compiled operator, where that pays."""
    return compiled_from(COMPILED_FROM / max(_scans.get(), 1), operator, stage)


def eigensolver_for(
    operator: Operator, method: str, stage: Stage, plan: ScanPlan | None = None
) -> "Eigensolver":
    if method not in METHODS:
        raise InputError(
            f"There is no method {method!r}.{did_you_mean(str(method), METHODS)} "
            f"Choose from {', '.join(METHODS)}."
        )
    if method == "dense" or (method == "auto" and len(operator.index) <= DENSE_UP_TO):
        stage.remark = "dense QR"
        logging.getLogger(__name__).debug("dense QR on %d states", len(operator.index))
        dense = _Dense(operator)
        if not dense.in_doubt:
            return dense
        for unbalanced in (False, True):
            trial = Scan(operator, FEW_SHIFTS, unbalanced=unbalanced)
            trial.cover([RIGHT_HALF_PLANE], stage)
            if not trial.unresolved:
                return _Scanned(operator, stage, ", since rounding left dense QR in doubt")
        dense.check += ", though an eigenvalue may grow by its rounding alone"
        return dense
    return _Scanned(operator, stage, plan=plan)


class _Dense:
    method = "dense"
    check = "dense QR"
    planned_limit = None

    def __init__(self, operator: Operator) -> None:
        self.operator, self._spectrum = operator, DenseSpectrum(operator)
        self._values = values = self._spectrum.eigenvalues
        self._growing = is_unstable(values) & (abs(values) <= FASTEST)
        self.unresolved: list[tuple[complex, float]] = []

    @property
    def in_doubt(self) -> bool:
        """Whether an eigenvalue may grow by rounding alone, as a stiff model's zero can."""
        return not self._certain(self._growing).all()

    def dampings(self, region: Region) -> list[float]:
        """Of the modes in the region, ascending. The scan may give a repeated one only once."""
        return sorted(damping_ratio(self._values[region.holds(self._values)]).tolist())

    def found(self, region: Region) -> Iterator[Found]:
        """At least the modes in the region and the unstable eigenvalues, each as often as due.

        Each comes with the estimates that can give its vectors again, if any.
        """
        chosen = np.flatnonzero(region.holds(self._values) | self._growing)
        return ((triple, None) for triple in self._spectrum.triples(chosen))

    def far_unstable(self) -> tuple[list[complex], float]:
        """The unstable eigenvalues beyond FASTEST, and the |λ| up to which none is missing."""
        far = is_unstable(self._values) & ~self._growing
        return self._values[far][self._certain(far)].tolist(), FARTHEST

    def _certain(self, chosen: Flags) -> Flags:
        return self._values[chosen].real > self._spectrum.errors(np.flatnonzero(chosen))


class _Scanned:
    method = "scan"

    def __init__(
        self, operator: Operator, stage: Stage, reason: str = "", plan: ScanPlan | None = None
    ) -> None:
        operator = fastest(operator, stage)
        self.operator, self._stage, self._reason = operator, stage, reason
        self._scan, self._far = Scan(operator), Scan(operator, FEW_SHIFTS)
        self._sectors: list[Sector] = []
        self._covered: list[Region] = []
        self._balanced = isinstance(operator, StateSpace)
        self.planned_limit = plan.region.max_damping if plan else None
        if plan:
            self._scan.repeat(plan.runs)
            self._groups(plan.region)

    @property
    def check(self) -> str:
        return f"Arnoldi exclusion bounds from {len(self._scan.bounds)} shifts{self._reason}"

    @property
    def unresolved(self) -> list[tuple[complex, float]]:
        return self._scan.unresolved

    def dampings(self, region: Region) -> list[float]:
        firsts = np.array([group[0] for group in self._groups(region)], complex)
        return sorted(damping_ratio(firsts[region.holds(firsts)]).tolist())

    def found(self, region: Region) -> Iterator[Found]:
        """The least damped first. Only rounding fixes the vectors of a repeated eigenvalue."""
        wanted = [group for group in self._groups(region) if _may_matter(group, region)]
        wanted.sort(key=lambda group: float(damping_ratio(group[0])))
        for triples, group in zip(self._scan.refine(wanted, self._stage), wanted, strict=True):
            yield from ((triple, group if len(triples) == 1 else None) for triple in triples)

    def far_unstable(self) -> tuple[list[complex], float]:
        """A scan of its own, since rounding may defeat it out here and leave the rest sound."""
        try:
            self._far.cover([FAR_RIGHT], self._stage)
        except np.linalg.LinAlgError:
            return [], FASTEST
        groups = self._far.estimates([FAR_RIGHT])
        found = [mode for triples in self._far.refine(groups, self._stage) for mode in triples]
        growing = [
            mode.eigenvalue
            for mode in found
            if abs(mode.eigenvalue) > FASTEST and is_unstable(mode.eigenvalue)
            if mode.eigenvalue.real > _error(self.operator, mode)
        ]
        return growing, min(max(self._far.clear_up_to, FASTEST), FARTHEST)

    def _groups(self, region: Region) -> list[Complexes]:
        low, high = region.band
        wider = (it for it in self._covered if it.band[0] <= low and high <= it.band[1])
        new = region.stable_sectors(above=max([0.0, *(it.max_damping for it in wider)]))
        if not self._sectors:
            new.append(RIGHT_HALF_PLANE)
        if new:
            self._scan.cover(new, self._stage)
            self._sectors += new
            self._covered.append(region)
        if self.unresolved and self._balanced:
            self._scan, self._balanced = Scan(self.operator, unbalanced=True), False
            self._scan.cover(self._sectors, self._stage)
        return self._scan.estimates(self._sectors)


Eigensolver = _Dense | _Scanned


def _error(operator: Operator, mode: Triple) -> float:
    """How far rounding in the pencil's entries may have moved an eigenvalue, even from infinity."""
    right, left = abs(operator.whole_right(mode)), abs(operator.whole_left(mode))
    A, E = abs(operator.pencil.A), abs(operator.pencil.E)
    return float(ROUNDING * left @ (A @ right + abs(mode.eigenvalue) * (E @ right)))


def _may_matter(estimates: Complexes, region: Region) -> bool:
    """Whether an eigenvalue that these estimates stand for could be in the region, or unstable."""
    offsets = 3 * resolution(estimates)[:, None] * np.array([0, 1, 1 + 1j, 1 - 1j, 1j, -1j])
    possible = estimates[:, None] + offsets
    return bool((region.holds(possible) | is_unstable(possible)).any())
