"""The exclusion bound: one Arnoldi run at a shift σ, and the part of the plane it shows empty.

T = (A − σE)⁻¹E has order n, and an eigenvalue θ = 1/(λ − σ) for each λ of the pencil.

1. Arnoldi's recurrence hⱼ₊₁,ⱼ·vⱼ₊₁ = T·vⱼ − Σ hᵢⱼ·vᵢ gives vₘ₊₁ = p(T)·v₁ after m steps, where
   p(θ) = ∏(θ − θᵢ) / ∏hⱼ₊₁,ⱼ and the θᵢ are the Ritz values. This needs no orthogonality.
2. If w†T = θ·w† with ‖w‖ = 1, then p(θ)·w†v₁ = w†vₘ₊₁. So |p(θ)|·|w†b| ≤ g, for the unit start
   b = v₁/‖v₁‖ and the growth g = ‖vₘ₊₁‖/‖v₁‖, which is 1 in an orthonormal basis.
3. b is uniform on the complex unit sphere and independent of w, so |w†b| < ε has the chance
   1 − (1 − ε²)ⁿ⁻¹ ≤ n·ε². With ε² = MISS_CHANCE/n, an eigenvalue has |p(θ)| ≤ g/ε but for that
   chance, however far from normal T is, and whether or not any Ritz value has converged.
4. With λᵢ = σ + 1/θᵢ, θ − θᵢ = θᵢ·(λᵢ − λ)/(λ − σ). So no eigenvalue lies where
       f(λ) = log(|p|·ε/g) = level + Σ log|λ − λᵢ| − m·log|λ − σ| > 0,
       level = Σ log|θᵢ| − Σ log hⱼ₊₁,ⱼ − log g + log ε.
5. On a disc λ = c + δ with |δ| ≤ r, each term is log|d + δ| = log|d| + Re log(1 + δ/d), where d
   runs from λᵢ or σ to c. Let t = r/|d|.
   - A far λᵢ (t ≤ 1/3) gives at least log|d| + Re(δ/d) − 0.65·t², since the rest of the series is
     at max_steps −log(1 − t) − t in size, and that is under 0.65·t².
   - A near λᵢ gives at least log max(|d| − r, ρ) outside the radius ρ = `resolution` around it.
     If that small disc touches a cleared one, λᵢ is handed on as an estimate, to be refined.
   - σ gives at least −m·(log|d| + Re(δ/d) + t²/2), since log(1 + x) ≤ x. If t > 1/2 the plain
     −m·log(|d| + r) is used.
   The linear terms add up to Re(slope·δ) ≥ −|slope|·r, so that those of the λᵢ and of σ can cancel.
   With `middle` the sum of the constants and `bend` that of the t² terms, the disc is clear if
   middle > |slope|·r + bend.
6. Rounding perturbs T relative to its norm, and hides any θ far smaller. So only discs within
   TRUSTED_RANGE/‖H‖ of σ are cleared.
"""

from dataclasses import dataclass

import numpy as np

from smsa._arrays import Array, Complexes, Flags, Reals
from smsa._eigensolvers.arnoldi import Arnoldi, random_vectors
from smsa._linalg.operator import Operator, unrotated

MISS_CHANCE = 1e-6
"""Upper bound on the chance that a run overlooks a given eigenvalue."""
RESOLUTION = 1e-5
"""Eigenvalues this close to a Ritz value, relative to their size, are left to the refinement."""
TRUSTED_RANGE = 1e6
MIN_STEPS, MAX_STEPS = 12, 64
MARGIN = 3.0
"""Nepers by which the targets must be cleared, so that the cells around them are too."""


def resolution(eigenvalues: Array) -> Reals:
    """The radius around each estimate within which eigenvalues are not told apart."""
    radius: Reals = RESOLUTION * np.maximum(abs(eigenvalues), 0.1)
    return radius


@dataclass(frozen=True)
class Exclusion:
    """What a bound can say of some discs."""

    empty: Flags
    """The disc holds no eigenvalue, but for any within `resolution` of the `estimates`."""
    divisible: Flags
    """The disc was not cleared, but smaller ones inside it might be."""
    estimates: Complexes


@dataclass(frozen=True)
class ArnoldiRun:
    """All that is needed to make a run again, on this operator or on one like it."""

    shift: complex
    steps: int
    seed: int


@dataclass(frozen=True)
class ExclusionBound(ArnoldiRun):
    """f(λ) of step 4."""

    ritz: Complexes
    level: float
    trusted_radius: float

    def exclude(self, centres: Complexes, radii: Reals) -> Exclusion:
        """Bound f from below on each disc, as in step 5."""
        offsets = centres[:, None] - self.ritz
        squares = offsets.real**2 + offsets.imag**2
        distances, radius = np.sqrt(squares), radii[:, None]
        floor = resolution(self.ritz)
        near = distances < 3 * radius + floor
        weights = 1 / np.where(near, np.inf, squares)

        at_worst = np.log(np.where(near, np.maximum(distances - radius, floor), distances))
        slope = np.einsum("ij,ij->i", offsets, weights).conj()
        bend = 0.65 * radii**2 * weights.sum(axis=1)

        from_shift = centres - self.shift
        gap = abs(from_shift)
        around_shift = gap < 2 * radii
        from_shift = np.where(around_shift, 1, from_shift)
        slope -= np.where(around_shift, 0, self.steps / from_shift)
        bend += np.where(around_shift, 0, self.steps / 2 * (radii / abs(from_shift)) ** 2)
        middle = self.level + at_worst.sum(axis=1)
        middle -= self.steps * np.log(np.where(around_shift, gap + radii, gap))
        spread = abs(slope) * radii + bend

        empty = (middle > spread) & (gap + radii < self.trusted_radius)
        borderline = (middle + spread > 0) | (radii > gap / 10)
        divisible = ~empty & borderline & (radii > gap / 24) & (gap - radii < self.trusted_radius)
        touched = (distances[empty] < radius[empty] + floor).any(axis=0)
        return Exclusion(empty, divisible, self.ritz[touched])


def exclusion_bound(
    operator: Operator, run: ArnoldiRun, targets: Complexes | None = None
) -> ExclusionBound:
    """Take the run's Arnoldi steps, or as few of them as clear the `targets`."""
    size, shift = len(operator.index), run.shift
    max_steps = min(run.steps, size)
    needed = np.log(size / MISS_CHANCE) / 2
    start = random_vectors(size, 1, run.seed)[:, 0]
    inverse, _ = unrotated(operator.shifted(shift))
    arnoldi = Arnoldi(inverse.apply, start, max_steps, operator.kernels)
    p = None if targets is None else _Polynomial(1 / (targets - shift), max_steps)
    while arnoldi.steps < max_steps and not arnoldi.exhausted:
        arnoldi.step()
        if p and p.min_log(arnoldi.H[:, -1]) > needed + MARGIN and arnoldi.steps >= MIN_STEPS:
            break

    H = arnoldi.H
    thetas, norm = np.linalg.eigvals(H[:-1]).astype(complex), float(np.linalg.norm(H))
    thetas[abs(thetas) < 1e-30 * norm] = 1e-30 * norm
    level = np.log(abs(thetas) / H.diagonal(-1).real).sum() - np.log(arnoldi.growth) - needed
    return ExclusionBound(
        shift, arnoldi.steps, run.seed, shift + 1 / thetas, float(level), TRUSTED_RANGE / norm
    )


class _Polynomial:
    """The Arnoldi polynomials at a few points, by their own recurrence."""

    def __init__(self, thetas: Complexes, max_steps: int) -> None:
        self._thetas = thetas
        self._values = np.ones((max_steps + 1, len(thetas)), complex)
        self._log_scale = np.zeros(len(thetas))

    def min_log(self, column: Complexes) -> float:
        """The least log|p| over the points, once the step that gave `column` is taken."""
        step = len(column) - 1
        earlier = self._values[:step]
        newest = (self._thetas * earlier[-1] - column[:-1] @ earlier) / column[-1].real
        self._values[step] = newest
        sizes = abs(newest) + 1e-300
        smallest = float((np.log(sizes) + self._log_scale).min())
        if sizes.max() > 1e100:
            shrink = np.maximum(sizes, 1)
            self._values[: step + 1] /= shrink
            self._log_scale += np.log(shrink)
        return smallest
