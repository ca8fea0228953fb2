"""From a unit's wired equations to the smallest linear block that holds all its states."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from smsa._arrays import Flags, Indices, Reals
from smsa._errors import InputError
from smsa.models._core.blocks import SHORTEST_LAG
from smsa.models._core.initialisation import TOLERANCE
from smsa.models._core.linear import LinearUnits, Shaft
from smsa.models._core.remarks import NEGLIGIBLE, PURE_DERIVATIVE, Remarks
from smsa.models._core.roles import noun
from smsa.models._core.wiring import Wiring

SMALLEST_PRODUCT = 1e-10
"""The shortest lag stands in for a zero one under a lead, which no proper block can express. This
bounds several in one unit, whose inverses multiply and would swamp the other entries."""


@dataclass(frozen=True)
class Group:
    """Like units: their linear block, and how its variables lie among the wiring's unknowns."""

    wiring: Wiring
    linear: LinearUnits
    kept: Indices
    T: Reals
    """The time constants in use."""
    states: Flags


def reduce(wiring: Wiring, remarks: Remarks) -> Group:
    """Solve for the rates of the states and for all else, in terms of the states and inputs."""
    size = wiring.size
    J, R, T, off = _in_use(wiring, _without_tiny_lags(wiring, remarks), remarks)
    states = (T != 0) & ~off
    kept = np.flatnonzero(states.any(axis=0))
    known = np.concatenate([J[:, :, kept] * states[:, None, kept], J[:, :, size:]], axis=2)
    solved = _solve(wiring, _of_unknowns(J, R, T, off), known)
    return Group(wiring, _block(wiring, solved, kept, states[:, kept]), kept, T, states)


def _in_use(wiring: Wiring, T: Reals, remarks: Remarks) -> tuple[Reals, Reals, Reals, Flags]:
    """J, R and T, with a lag under every lead; and the unknowns that are switched off in them."""
    size = wiring.size
    off = _switched_off(wiring, T)
    J, R = wiring.J * ~off[:, :, None], wiring.R * ~off[:, :, None] * ~off[:, None, :]
    J[:, :, :size] = J[:, :, :size] * ~off[:, None, :] - _diagonal(1.0 * off)
    improper = (T == 0) & R.any(axis=1)
    T = T.copy()
    for unit, variable in np.argwhere(improper):
        T[unit, variable] = max(SHORTEST_LAG, SMALLEST_PRODUCT ** (1 / improper[unit].sum()))
        model, name = wiring.variables[variable]
        detail = f"{name} gets a lag of {T[unit, variable]:.1g} s"
        remarks.add(PURE_DERIVATIVE, wiring.names[unit], model, detail)
    return J, R, T, off


def _of_unknowns(J: Reals, R: Reals, T: Reals, off: Flags) -> Reals:
    """The matrix that multiplies the rates of the states, and the other variables themselves."""
    return np.where(((T != 0) & ~off)[:, None, :], _diagonal(T) - R, -J[:, :, : T.shape[1]])


def _without_tiny_lags(wiring: Wiring, remarks: Remarks) -> Reals:
    """The time constants, with zero for the tiny ones, or the shortest lag where zero cannot be.

    It cannot for an inertia, nor where the unit's equations would then have no solution.
    """
    shortest = SHORTEST_LAG * _row_scales(wiring)
    tiny = (wiring.T != 0) & (abs(wiring.T) < shortest)
    if not tiny.any():
        return wiring.T
    raised = np.copysign(shortest, wiring.T)
    T = np.where(tiny, raised, wiring.T)
    for variable in np.flatnonzero(tiny.any(axis=0)):
        model, name = wiring.variables[variable]
        if name != "speed":
            trial = T.copy()
            trial[tiny[:, variable], variable] = 0
            matrices = _of_unknowns(*_in_use(wiring, trial, Remarks()))
            T = np.where(_is_regular(matrices)[:, None], trial, T)
        for unit in np.flatnonzero(tiny[:, variable]):
            given, used = wiring.T[unit, variable], T[unit, variable]
            taken = f"{used:.1g} s, since it cannot be zero" if used else "zero"
            detail = f"the time constant of {name}, {given:.3g} s, is taken as {taken}"
            remarks.add(NEGLIGIBLE, wiring.names[unit], model, detail)
    return T


def _row_scales(wiring: Wiring) -> Reals:
    """Each equation's largest term, up to 1. One with only small terms is just in other units."""
    scales: Reals = abs(wiring.J).max(axis=2).clip(max=1)
    return scales


def _is_regular(matrices: Reals) -> Flags:
    """Whether each has an inverse, by a condition number that no scaling of it changes."""
    regular: Flags = np.linalg.slogdet(matrices).sign != 0
    products = abs(np.linalg.inv(matrices[regular])) @ abs(matrices[regular])
    regular[regular] = abs(np.linalg.eigvals(products)).max(axis=1, initial=0) < 1e12
    return regular


def _block(wiring: Wiring, solved: Reals, kept: Indices, states: Flags) -> LinearUnits:
    """A variable that is a state only in other units of the group gets 0 = its value − itself."""
    order, inputs = len(kept), len(wiring.inputs)
    A, B, references = np.split(solved[:, kept], [order, order + inputs], axis=2)
    C, D, direct = np.split(solved[:, wiring.outputs], [order, order + inputs], axis=2)
    shaft = None
    if wiring.shafts is not None:
        own = len(wiring.outputs) - wiring.sends
        sent = C[:, -1] * wiring.sends
        shaft = Shaft(wiring.shafts, wiring.sends, B[:, :, -1], sent, D[:, :own, -1])
        B, C, D, direct = B[:, :, :-1], C[:, :own], D[:, :own, :-1], direct[:, :own]
    variables = tuple(wiring.variables[index] for index in kept)
    first = wiring.members[0].part.component.model
    rotor = {(first.name, "angle"), (first.name, "speed")} <= {*variables}
    return LinearUnits(
        names=wiring.names,
        variables=variables,
        source=wiring.source,
        dynamic=1.0 * states,
        A=A - _diagonal(1.0 * ~states),
        B=B.copy(),
        C=C.copy(),
        D=D.copy(),
        references={key: references[:, :, j].copy() for j, key in enumerate(wiring.references)},
        angle=variables.index((first.name, "angle")) if rotor else None,
        speed=variables.index((first.name, "speed")) if rotor else None,
        measurements=tuple(wiring.measurements),
        reference_outputs={key: direct[:, :, j].copy() for j, key in enumerate(wiring.references)},
        shaft=shaft,
    )


def _solve(wiring: Wiring, matrices: Reals, right: Reals) -> Reals:
    try:
        solved: Reals = np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        unit = int(np.argmin(np.linalg.slogdet(matrices).logabsdet))
    else:
        finite = np.isfinite(solved).all(axis=(1, 2))
        if finite.all():
            return solved
        unit = int(np.argmin(finite))
    models = [member.part.component.model for member in wiring.members]
    raise InputError(
        f"{noun(models[0].role).capitalize()} {wiring.names[unit]} "
        f"({', '.join(model.name for model in models)}): its zero time constants leave a loop that "
        "has no solution. Give a block in that loop a time constant above zero."
    )


def _switched_off(wiring: Wiring, T: Reals) -> Flags:
    """The unknowns that play no part in each unit, judged by which equations read which."""
    # A signal that should start at zero does so only as exactly as the initialisation converges.
    couples = abs(wiring.J) > TOLERANCE * _row_scales(wiring)[:, :, None]
    reads = couples[:, :, : wiring.size] | wiring.R.astype(bool)
    fed = couples[:, :, wiring.size :].any(axis=2, keepdims=True)
    patterns = np.concatenate([reads, np.swapaxes(fed, 1, 2), T[:, None] != 0], axis=1)
    outputs, minimal = tuple(wiring.outputs), wiring.role.minimal
    return np.array([_idle(each.tobytes(), wiring.size, outputs, minimal) for each in patterns])


@lru_cache(maxsize=1024)
def _idle(pattern: bytes, size: int, outputs: tuple[int, ...], minimal: bool) -> Flags:
    """Integrators outside every loop that nothing moves or sees; algebra unused or constant.

    Such an integrator would only add an eigenvalue at zero.
    """
    rows = np.frombuffer(pattern, dtype=bool).reshape(size + 2, size)
    depends, fed, dynamic = rows[:size].copy(), rows[size], rows[size + 1]
    for via in range(size):
        depends |= depends[:, [via]] & depends[via]
    seen = np.asarray(depends[list(outputs)].any(axis=0))
    moved = fed | depends[:, fed].any(axis=1)
    states = dynamic & ((depends.diagonal() & (not minimal)) | (seen & moved))
    needed = seen | depends[states].any(axis=0) | np.isin(np.arange(size), outputs)
    varying = moved | depends[:, states].any(axis=1)
    idle: Flags = ~np.where(dynamic, states, needed & varying)
    return idle


def _diagonal(entries: Reals) -> Reals:
    return entries[:, :, None] * np.eye(entries.shape[1])
