"""The rotors of a grid as the method sees them: pendulums, and the speeds that are scored."""

from collections.abc import Sequence

import numpy as np

from smsa._analysis.model.layout import Layout
from smsa._analysis.modes.swing import is_electromechanical, shares
from smsa._arrays import Array
from smsa._errors import InputError
from smsa._linalg.composite import CompositeModel
from smsa._linalg.operator import Operator, Triple
from smsa.models._core.linear import LinearUnits
from smsa.models._core.model import MODELS
from smsa.sma._biorthonormal import BlockBiorthonormal
from smsa.sma._solution import Solution

ONE_HERTZ = 2j * np.pi
SLOWEST_SWING = 2 * np.pi * 0.1
"""In rad/s. Few swings are slower."""
SLOWEST_OSCILLATION = SLOWEST_SWING / 10


class Rotors:
    """`angles` and `speeds` are places in the pencil, in the order in which results list rotors."""

    def __init__(
        self,
        model: CompositeModel,
        blocks: Sequence[LinearUnits],
        states: tuple[Operator, Layout],
        frequency_hz: float,
    ) -> None:
        self.model, self._blocks = model, blocks
        self.operator, layout = states
        self._layout = layout
        if not len(layout.rotors):
            raise InputError(
                "No generator has a rotor, so none can swing. List the modes with `modes` instead."
            )
        self._omega_0 = 2 * np.pi * frequency_hz
        self.only_machines = all(_is_machine(block) for block in blocks)
        self.names = [layout.generators[k] for k in layout.rotors]
        self.angles, self.speeds = (self.operator.index[k] for k in (layout.angles, layout.speeds))

    def pendulum(self, eigenvalue: complex) -> BlockBiorthonormal:
        """𝓔_k = (ω₀ on δ, λ₀ on ω) and 𝓕_k = (conj(λ₀) on δ, ω₀ on ω): (6.5) and (6.6), scaled."""
        right = np.array([[self._omega_0], [eigenvalue]])
        left = np.array([[eigenvalue], [self._omega_0]]) / (2 * self._omega_0 * eigenvalue)
        return self._bases(right, left.conj())

    def alpha_of(self, speeds: Array) -> Array:
        """The α of pendulums with these speeds, but for a common factor."""
        return speeds[np.argsort(self.speeds)]

    def speeds_of(self, alpha: Array) -> Array:
        """The inverse of `alpha_of`, for a vector or for columns."""
        return alpha[np.argsort(np.argsort(self.speeds))]

    def split(self) -> BlockBiorthonormal:
        """Classical SMA's bases: the angles and speeds are the relevant states."""
        return self._bases(np.eye(2), np.eye(2))

    def speeds_in(self, states: Array) -> Array:
        """The speeds in a vector, or in columns, of the operator's coordinates."""
        places = self._layout.speeds
        speeds: Array = (states[places].T * self.operator.scale[places]).T
        return speeds

    def states_of(self, speeds: Array) -> Array:
        """The vector of the operator's coordinates that has these speeds, and nothing else."""
        states = np.zeros(len(self.operator.index), complex)
        states[self._layout.speeds] = speeds / self.operator.scale[self._layout.speeds]
        return states

    def is_swing(self, mode: Triple) -> bool:
        """Whether this is an electromechanical mode that oscillates."""
        oscillates = abs(mode.eigenvalue.imag) >= SLOWEST_OSCILLATION
        layout = self._layout
        return oscillates and is_electromechanical(layout, mode, shares(layout, mode).rotors)

    def triple(self, mode: Solution) -> Triple:
        """The mode in the coordinates of the system's operator."""
        index, scale = self.operator.index, self.operator.scale
        return Triple(mode.eigenvalue, mode.right[index] / scale, mode.left[index] * scale)

    def _bases(self, right: Array, left: Array) -> BlockBiorthonormal:
        """The same columns on every rotor's (δ, ω), and none for a unit without a rotor."""
        sides: tuple[list[Array], list[Array]] = [], []
        for block, stack in zip(self._blocks, self.model.subsystems, strict=True):
            for side, columns in zip(sides, (right, left), strict=True):
                count = 0 if block.speed is None else columns.shape[1]
                side.append(np.zeros((*stack.A.shape[:2], count), columns.dtype))
                if block.angle is not None and block.speed is not None:
                    side[-1][:, [block.angle, block.speed]] = columns
        return BlockBiorthonormal(self.model, *sides)


def _is_machine(block: LinearUnits) -> bool:
    return any(name in MODELS and MODELS[name].role == "machine" for name, _ in block.variables)


def pendulum_eigenvalues(estimates: Array, shift: complex) -> Array:
    """What the eigenvalues of G(shift) say of the modes, when the pendulum is tuned to `shift`.

    For a true pendulum 𝓜 = 1/(2σ) + 2σ/(λ² − σ²), so this is right however far λ is from σ.
    """
    steps = estimates - shift
    with np.errstate(divide="ignore", invalid="ignore"):
        squares = shift**2 + 4 * shift**2 * steps / (2 * shift - steps)
    values: Array = 1j * np.sqrt(-np.nan_to_num(squares, posinf=0, neginf=0))
    return values
