"""Sectors of the plane, and the cells of them that are still to be cleared.

Cells are rectangles in log λ = log|λ| + j·angle, where a damping ratio is a straight line and
every decade is as long as the next.
"""

from dataclasses import dataclass

import numpy as np

from smsa._arrays import Array, Complexes, Flags, Reals
from smsa._eigensolvers.exclusion import ExclusionBound, resolution

FIRST_CELL = 0.4
MAX_SPLITS = 10


@dataclass(frozen=True)
class Sector:
    """The λ with modulus between the `radii` and angle between the `angles`."""

    radii: tuple[float, float]
    angles: tuple[float, float]

    def touches(self, eigenvalues: Array) -> Flags:
        """Which eigenvalues are inside, or too near the edge to tell."""
        nearest = abs(eigenvalues).clip(*self.radii) * np.exp(
            1j * np.angle(eigenvalues).clip(*self.angles)
        )
        close: Flags = abs(eigenvalues - nearest) <= 2 * resolution(eigenvalues)
        return close


@dataclass(frozen=True)
class Cells:
    """Rectangles in log λ: their `middles`, and half their sides as `halves` (real, imaginary)."""

    middles: Complexes
    halves: Complexes

    @classmethod
    def covering(cls, sector: Sector, *others: Sector) -> "Cells":
        middles, halves = [], []
        for low, high in (np.log(sector.radii), sector.angles):
            count = int(np.ceil((high - low) / FIRST_CELL))
            halves.append((high - low) / count / 2)
            middles.append(low + halves[-1] * (1 + 2 * np.arange(count)))
        grid = (middles[0][:, None] + 1j * middles[1]).ravel()
        return sum(map(cls.covering, others), cls(grid, np.full(len(grid), complex(*halves))))

    def __len__(self) -> int:
        return len(self.middles)

    def __getitem__(self, chosen: Array | slice) -> "Cells":
        return Cells(self.middles[chosen], self.halves[chosen])

    def __add__(self, other: "Cells") -> "Cells":
        return Cells(np.append(self.middles, other.middles), np.append(self.halves, other.halves))

    def containing(self, point: complex) -> Flags:
        offsets = self.middles - point
        slack = 1 + 1e-9
        inside: Flags = (abs(offsets.real) <= slack * self.halves.real) & (
            abs(offsets.imag) <= slack * self.halves.imag
        )
        return inside

    def discs(self) -> tuple[Complexes, Reals]:
        """Centre and radius of a disc in the λ plane around each cell."""
        centres = np.exp(self.middles)
        return centres, abs(centres) * np.expm1(abs(self.halves))

    def left_by(self, bound: ExclusionBound) -> tuple["Cells", Complexes]:
        """What the bound does not clear, and the eigenvalue estimates in what it does."""
        left, undecided = self[:0], self
        estimates = [np.zeros(0, complex)]
        for _ in range(MAX_SPLITS):
            exclusion = bound.exclude(*undecided.discs())
            estimates.append(exclusion.estimates)
            left += undecided[~exclusion.empty & ~exclusion.divisible]
            undecided = undecided[exclusion.divisible]._split()
            if not len(undecided):
                break
        return left + undecided, np.unique(np.concatenate(estimates))

    def _split(self) -> "Cells":
        """Halve each cell across its longer side, twice."""
        middles, halves = self.middles, self.halves
        for _ in range(2):
            step = np.where(halves.real > halves.imag, halves.real, 1j * halves.imag) / 2
            middles = np.concatenate([middles - step, middles + step])
            halves = np.concatenate([halves - step] * 2)
        return Cells(middles, halves)
