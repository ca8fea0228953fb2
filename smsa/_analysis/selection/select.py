"""`select`: the mode in which given generators swing against others, by any of the algorithms.

The paper's selector (6.9) alone picks the wrong mode for many groupings. So the best-scoring mode
is first identified by a search with Algorithm 4; any other algorithm is then run from the same
start, following that mode's shape, and what it reaches is what is returned. Without `search`,
the algorithm runs alone, as the paper prints it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from smsa._analysis.model.linear_system import LinearSystem
from smsa._analysis.modes.mode import Mode, Selection
from smsa._analysis.region import damping_ratio
from smsa._analysis.selection.alone import run_alone
from smsa._analysis.selection.pendulum import ONE_HERTZ, Rotors
from smsa._analysis.selection.search import CLOSE_SCORES, POOR_SCORE, Search, Swing
from smsa._arrays import Array
from smsa._errors import ConvergenceError, InputError, Notice
from smsa._linalg.threads import single_threaded_blas
from smsa._progress import stage
from smsa.sma._algorithms import Algorithm, Iterate, Reduction, algorithm_numbered
from smsa.sma._direct_form import for_few_shifts
from smsa.sma._selectors import assign, shape_score
from smsa.sma._solution import Solution, run, solution_of, why_slow

MAX_ITERATIONS, FEW_ITERATIONS = 500, 20
"""With fixed bases; and with updated bases, or fixed ones that cannot converge in so many."""
ERROR_REDUCTION = 1e12
"""By how much a run with fixed bases has to shrink its first error."""
RESTART_OFFSET = 1e-3
"""How far from a known mode, relative to its size, a failed run starts again."""


def select(
    system: LinearSystem,
    rotors: Rotors,
    objectives: Sequence[Array],
    number: int,
    start_hz: float | None,
    search: bool = True,
) -> list[Mode]:
    """A different mode for each objective."""
    algorithm = algorithm_numbered(number)
    if len(objectives) > 1 and not algorithm.several_modes:
        raise InputError(
            f"Algorithm {number} finds one mode at a time. For several groupings use 2, 7 or 8."
        )
    if len(objectives) > len(rotors.names):
        raise InputError(
            f"{len(objectives)} modes are asked for, but {len(rotors.names)} generators do not "
            "swing in so many ways. Give fewer groupings."
        )
    if start_hz is not None and not 0.01 <= start_hz <= 100:
        raise InputError(f"The start must be a frequency from 0.01 to 100 Hz, not {start_hz}.")
    start = None if start_hz is None else start_hz * ONE_HERTZ
    evaluations: list[complex] = []

    def modes(solutions: Sequence[Solution], notices: Sequence[tuple[Notice, ...]]) -> list[Mode]:
        rows = zip(solutions, objectives, notices, strict=True)
        return [_mode(system, rotors, evaluations, *row) for row in rows]

    route = _searched if search else run_alone
    with single_threaded_blas():
        try:
            return modes(*route(rotors, objectives, algorithm, start, evaluations))
        except ConvergenceError as error:
            if error.partial:
                last = modes(error.partial, [()] * len(objectives))
                error.partial = last[0] if len(last) == 1 else last
            raise


def _searched(
    rotors: Rotors,
    objectives: Sequence[Array],
    algorithm: Algorithm,
    start: complex | None,
    evaluations: list[complex],
) -> tuple[list[Solution], list[tuple[Notice, ...]]]:
    with stage("Selecting modes") as progress:
        for_few_shifts(rotors.operator, progress)  # here, and not in several threads at once
        searches = []
        for objective in objectives:
            searches.append(Search(rotors, objective, evaluations).run(start))
            progress.done = len(searches) / (len(objectives) + 1)
        swings = _one_each(rotors, searches, start, evaluations)
        solutions = _run_algorithm(rotors, algorithm, swings, evaluations)
    return solutions, [_notices(*pair) for pair in zip(searches, swings, strict=True)]


def _one_each(
    rotors: Rotors, searches: Sequence[Search], start: complex | None, evaluations: list[complex]
) -> list[Swing]:
    """Each search's best mode; where two want the same, the best assignment of different ones."""
    chosen: list[Swing] = []
    pool = [swing for search in searches for swing in search.swings]
    for search in searches:
        ranked = search.swings
        if ranked and not _others(ranked[:1], chosen):
            again = Search(rotors, search.objective, evaluations, chosen).run(start)
            ranked = _others(again.swings, chosen)
        if not ranked:
            raise ConvergenceError(
                f"No {'further ' * bool(chosen)}electromechanical mode was found in which these "
                "generators swing. List the modes with `modes` to see which there are."
            )
        chosen.append(ranked[0])
    if all(search.swings[0] is swing for search, swing in zip(searches, chosen, strict=True)):
        return chosen
    for swing in pool:
        chosen += _others([swing], chosen)
    scores = np.array([[search.score(swing.speeds) for swing in chosen] for search in searches])
    return [chosen[k] for k in assign(scores)]


def _others(swings: Sequence[Swing], taken: Sequence[Swing]) -> list[Swing]:
    return [swing for swing in swings if not swing.is_among(taken)]


def _run_algorithm(
    rotors: Rotors, algorithm: Algorithm, swings: Sequence[Swing], evaluations: list[complex]
) -> list[Solution]:
    """Run the algorithm from the search's own starts, and failing that from beside the modes."""
    found = [swing.solution for swing in swings]
    if algorithm.number == 4:
        return found
    starts = [mode.history[0] for mode in found]
    bases = rotors.split() if algorithm.number <= 2 else rotors.pendulum(complex(np.mean(starts)))
    judged = [solution_of(bases, mode, []) for mode in found]
    slowest = min(judged, key=lambda mode: abs(mode.participation_ratio))
    limit = FEW_ITERATIONS if algorithm.updates_bases else _max_iterations(slowest)
    reduction = Reduction(replace(algorithm, max_iterations=limit), bases, evaluations)
    # Only the part of each mode that the bases hold, to pick it out in the first iteration.
    parts = [bases.vectors(*bases.coordinates(mode.right, mode.left)) for mode in found]
    cause = "Use Algorithm 4." if algorithm.updates_bases else why_slow(algorithm, slowest)
    for shifts in starts, [mode.eigenvalue * (1 + RESTART_OFFSET) for mode in found]:
        modes = [Iterate(shift, *part) for shift, part in zip(shifts, parts, strict=True)]
        try:
            reached = run(reduction, modes, advice=cause)
        except ConvergenceError as error:
            reached = error.partial
            continue
        if all(swing.is_at(mode.eigenvalue) for swing, mode in zip(swings, reached, strict=True)):
            return reached
    raise ConvergenceError(f"Algorithm {algorithm.number} did not reach its mode. {cause}", reached)


def _max_iterations(mode: Solution) -> int:
    """Twice the iterations that Theorem 3.1 foretells; only a few where it foretells failure."""
    gain = np.log(min(max(abs(mode.participation_ratio), 1 + 1e-9), 2))
    needed = np.log(ERROR_REDUCTION) / gain
    return FEW_ITERATIONS if needed > MAX_ITERATIONS else int(2 * needed)


def _mode(
    system: LinearSystem,
    rotors: Rotors,
    evaluations: Sequence[complex],
    solution: Solution,
    objective: Array,
    notices: tuple[Notice, ...],
) -> Mode:
    selection = Selection(
        score=float(shape_score(objective, solution.right[rotors.speeds])),
        iterations=solution.iterations,
        participation_ratio=complex(solution.participation_ratio),
        history=solution.history,
        notices=notices,
        form=solution.form,
        evaluations=len(evaluations),
    )
    return Mode(system, rotors.triple(solution), selection)


def _notices(search: Search, chosen: Swing) -> tuple[Notice, ...]:
    score, notices = search.score(chosen.speeds), []
    named = f"{_named(chosen)} scores {score:.2f}"
    for rival in _others(search.swings, [chosen])[:1]:
        theirs = search.score(rival.speeds)
        if theirs > score + 1e-9:
            message = (
                f"The best mode for one grouping, at {_named(rival)} (score {theirs:.2f}), went to "
                f"another. The mode given in its place at {named}. Select it alone to get its best."
            )
            notices.append(Notice("shared-mode", message))
        elif theirs >= score - CLOSE_SCORES:
            message = (
                f"The mode at {named}, but the runner-up at {_named(rival)} scores nearly as well, "
                f"{theirs:.2f}. Change the groups to tell them apart."
            )
            notices.append(Notice("close-runner-up", message))
    if score < POOR_SCORE:
        certain = not search.unsettled and all(
            search.score(swing.speeds) < POOR_SCORE for swing in search.swings
        )
        claim = "No mode matches this grouping well" if certain else "The match is weak"
        message = (
            f"{claim}: the mode at {named}, a poor score out of 1. "
            "List the modes to see which groups do swing against each other. For a local mode, "
            "name only the few generators that the group swings against."
        )
        notices.append(Notice("poor-score", message))
    if search.unsettled:
        message = (
            f"The search could not try every mode for this grouping. The one at {named}, "
            "but another may score higher. Name fewer generators, or list the modes."
        )
        notices.append(Notice("unsettled-search", message))
    return tuple(notices)


def _named(swing: Swing) -> str:
    value = swing.solution.eigenvalue
    return f"{value.imag / (2 * np.pi):.3f} Hz and {damping_ratio(value):.1%} damping"
