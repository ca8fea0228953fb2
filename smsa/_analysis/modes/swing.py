"""Reading a mode in words: its kind, and who swings against whom."""

from dataclasses import dataclass

import numpy as np

from smsa._analysis.model.layout import Layout
from smsa._analysis.model.loads import NO_GENERATOR
from smsa._arrays import Complexes, Flags, Indices, Reals
from smsa._linalg.operator import Triple

KINDS = ("inter-area", "local", "control")
ELECTROMECHANICAL_SHARE = 0.4
"""The least share of participation that rotor angles and speeds hold in a swing."""
INTER_AREA = ((0.8, 0.8), (1.0, 0.2))
"""Below one of these frequencies (Hz), with no generator holding that share of participation."""
INTER_AREA_UNDER_HZ = max(hertz for hertz, _ in INTER_AREA)
MIN_AMPLITUDE = 0.2
"""Below this share of the largest swing, a generator is not named, unless it participates."""
MIN_PARTICIPATION = 0.05


@dataclass(frozen=True)
class Shares:
    """Of a mode's participation: each generator's, the loads', and that of angles and speeds."""

    generators: Reals
    loads: float
    rotors: float


def state_shares(mode: Triple) -> Reals:
    sizes = abs(mode.left * mode.right)
    sizes /= sizes.sum()
    return sizes


def shares(layout: Layout, mode: Triple) -> Shares:
    of_states = state_shares(mode)
    rotors = float(of_states[layout.angles].sum() + of_states[layout.speeds].sum())
    if not len(layout.owner):
        return Shares(np.zeros(0), 0.0, rotors)
    count = len(layout.generators)
    owners = np.where(layout.owner == NO_GENERATOR, count, layout.owner)
    sums = np.bincount(owners, of_states, count + 1).astype(float)
    return Shares(sums[:count], float(sums[count]), rotors)


def is_electromechanical(layout: Layout, mode: Triple, rotor_share: float) -> bool:
    """The governors' cycle of the common frequency is not, much as the rotors take part."""
    return rotor_share >= ELECTROMECHANICAL_SHARE and not layout.islands.turn_as_one(mode)


def kind(frequency_hz: float, participation: Reals) -> str:
    """Whether a swing is inter-area or local, by the rule that the manual states."""
    wide = any(frequency_hz < hertz and participation.max() < share for hertz, share in INTER_AREA)
    return "inter-area" if wide else "local"


def sides(shape: Complexes, participation: Reals) -> tuple[Indices, Indices]:
    """The rotors on each side of the swing, by falling participation, the strongest first.

    The sides are the two directions along the main axis of the speeds.
    """
    if not shape.any():
        return np.zeros(0, int), np.zeros(0, int)
    order = np.argsort(-participation.round(9), kind="stable")
    along = _along_main_axis(shape, participation)
    named, leading = (abs(along) >= MIN_AMPLITUDE) | (participation >= MIN_PARTICIPATION), along > 0
    return order[(named & leading)[order]], order[(named & ~leading)[order]]


def with_leader(shape: Complexes, participation: Reals) -> Flags:
    """Which rotors swing with the one that takes most part, however little."""
    return _along_main_axis(shape, participation) > 0


def _along_main_axis(shape: Complexes, participation: Reals) -> Reals:
    """Positive on the side of the rotor that takes most part."""
    axis = np.angle(np.sum(participation * np.exp(2j * np.angle(shape)))) / 2
    along: Reals = (shape * np.exp(-1j * axis)).real
    return -along if along[np.argmax(participation.round(9))] < 0 else along
