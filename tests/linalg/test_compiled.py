"""The compiled LU against dense solves, and the ways back to SciPy."""

import os
import pickle
import subprocess
import sys

import completeness
import numpy as np
import pytest
from scipy.sparse.linalg import splu
from support.cases import case_named, system_of
from support.random_composite import random_composite

import smsa
from smsa._analysis.model.linear_model import model_of
from smsa._analysis.modes import eigensolver
from smsa._analysis.modes.search import search
from smsa._analysis.region import Region
from smsa._eigensolvers.arnoldi import Arnoldi, random_vectors
from smsa._eigensolvers.scan import Scan
from smsa._linalg import threads
from smsa._linalg.compiled import inverse as compiled
from smsa._linalg.compiled.inverse import Compiled
from smsa._linalg.compiled.loading import compiled_kernels
from smsa._linalg.composite import CompositeModel, Subsystems
from smsa._linalg.operator import Triple
from smsa._linalg.state_space import operator_of
from smsa._progress import Stage

pytestmark = pytest.mark.filterwarnings("ignore::smsa.SmsaWarning")

SHIFT = 0.3 + 1.1j


@pytest.fixture
def factorisations(monkeypatch):
    """Compiles scans of any size, and lists whether each LU was accepted."""
    accepted, shifted = [], Compiled.shifted

    def noted(self, shift):
        inverse = shifted(self, shift)
        accepted.append(inverse is not None)
        return inverse

    assert compiled_kernels()
    monkeypatch.setattr(eigensolver, "COMPILED_FROM", 0)
    monkeypatch.setattr(Compiled, "shifted", noted)
    return accepted


def eigenvalues(system):
    return np.array([mode.eigenvalue for mode in system.modes(max_damping=0.2, method="scan")])


def composite(random, shapes, J22, J12):
    """Units x′ = A·x + B·u and y = C·x + u, whose large entries lie off the diagonal."""
    stacks = []
    for count, n, p in shapes:
        A = [20 * np.eye(n)[random.permutation(n)] for _ in range(count)]
        B, C = random.normal(size=(count, n, p)), random.normal(size=(count, p, n))
        E, D = np.tile(np.eye(n), (count, 1, 1)), np.tile(np.eye(p), (count, 1, 1))
        stacks.append(Subsystems(E, A + random.normal(size=(count, n, n)), B, C, D))
    return CompositeModel(stacks, np.zeros((len(J12),) * 2), J12, J12.T, J22)


def on_a_network(size, density):
    """Units of every width, in stacks that fill a quad, fall short of one, or need two."""
    random = np.random.default_rng(size)
    shapes = [(3, 1, 1), (2, 2, 2), (4, 7, 2), (1, 5, 4), (2, 13, 3), (6, 3, 2)]
    links = random.normal(size=(size, size)) * (random.random((size, size)) < density)
    J12 = np.eye(size)[random.integers(size, size=sum(count * p for count, _, p in shapes))]
    return operator_of(composite(random, shapes, 9 * np.eye(size) + links, J12))


@pytest.mark.parametrize("density", [0.0, 0.03, 0.5])
@pytest.mark.parametrize("size", [60, 61])
def test_solves_and_determinant_are_those_of_the_dense_pencil(size, density, factorisations):
    """On networks from lone nodes through a forest to a full matrix."""
    operator = on_a_network(size, density).compiled()
    A, E = operator.pencil.A.toarray(), operator.pencil.E.toarray()
    states, scale = np.ix_(operator.index, operator.index), operator.scale
    expected = np.linalg.inv(A - SHIFT * E)[states] * scale / scale[:, None]
    inverse, identity = operator.shifted(SHIFT), np.eye(len(scale))
    np.testing.assert_allclose(inverse.apply(identity), expected, atol=1e-13)
    np.testing.assert_allclose(inverse.apply_adjoint(identity), expected.conj().T, atol=1e-13)
    ratio = np.exp(inverse.log_determinant() - operator.shifted(2j).log_determinant())
    assert ratio == pytest.approx(np.linalg.det(np.linalg.solve(A - 2j * E, A - SHIFT * E)))
    assert factorisations == [True, True]


@pytest.mark.parametrize(("size", "density"), [(61, 0.03), (60, 0.5), (400, 0.005)])
def test_the_residual_is_that_of_the_vector_completed_by_a_dense_solve(size, density):
    """Of a vector that is no eigenvector. Only the last network has buses for Kron reduction."""
    operator = on_a_network(size, density).compiled()
    right = random_vectors(len(operator.index), 1, seed=0)[:, 0]
    A = operator.pencil.A.toarray()
    rest, whole = np.setdiff1d(np.arange(len(A)), operator.index), np.zeros(len(A), complex)
    whole[operator.index] = operator.scale * right
    whole[rest] = -np.linalg.solve(A[np.ix_(rest, rest)], A[rest] @ whole)
    expected = operator.pencil.residual(SHIFT, whole)
    assert operator.residual(Triple(SHIFT, right, right)) == pytest.approx(expected, rel=1e-12)
    assert operator._compiled_whole
    assert operator.network.size < size or size < 400


@pytest.mark.parametrize(("model", "lag"), [("IEEEST", "T2"), ("EXST1", "TB")])
def test_units_with_a_lead_but_no_lag_stay_compiled_and_accurate(model, lag, factorisations):
    """Their entries reach 1e6. The oracle is inverse iteration on the sparse pencil."""
    case = case_named("case118")
    table = case.dynamics[model]
    table.loc[table.index[::2], lag] = 0.0
    system = system_of(case)
    modes, (A, E) = system.modes(method="scan"), system.pencil()
    largest = max(abs(it.A).max() for it in model_of(system).operator.stacks)
    assert largest > 1e5
    assert set(factorisations) == {True}
    for mode in modes[:5]:
        v, w = mode.right_vector, mode.left_vector
        solved = splu((A - (mode.eigenvalue + 1e-4) * E).tocsc()).solve(E @ v)
        assert 1 / np.vdot(w, E @ solved) == pytest.approx(-1e-4, abs=10 * 2**-52 * largest)


def test_a_unit_too_stiff_for_the_schur_form_leaves_the_model_to_scipy():
    A, B, C = np.array([[-1e12, 1e12], [-1.0, -1.0]]), np.ones((2, 1)), np.ones((1, 2))
    unit = Subsystems(np.eye(2), A, B, C, [[1.0]])
    plain = operator_of(CompositeModel([unit], [[0.0]], [[1.0]], [[1.0]], [[3.0]]))
    assert plain.compiled() is plain


@pytest.mark.parametrize("pivot", [0.0, 1e-9])
def test_pivots_that_only_another_node_could_replace_are_left_to_scipy(pivot, factorisations):
    J22 = np.kron([[pivot, 1], [1, pivot]], np.eye(2))
    plain = operator_of(composite(np.random.default_rng(0), [(1, 3, 4)], J22, 1e-6 * np.eye(4)))
    expected = plain.shifted(SHIFT).apply(np.eye(3, dtype=complex))
    assert (plain.compiled().shifted(SHIFT).apply(np.eye(3, dtype=complex)) == expected).all()
    assert factorisations == [False]


@pytest.mark.parametrize("seed", range(3))
def test_the_compiled_operator_is_the_same_operator_and_can_be_pickled(seed, factorisations):
    plain = operator_of(random_composite(seed))
    identity = np.eye(len(plain.index), dtype=complex)
    expected = plain.shifted(SHIFT).apply(identity)
    for operator in (plain.compiled(), pickle.loads(pickle.dumps(plain.compiled()))):
        np.testing.assert_allclose(operator.shifted(SHIFT).apply(identity), expected, atol=1e-10)
    assert factorisations == [True]


@pytest.mark.parametrize("seed", [1, 7, 14, 22])
def test_the_compiled_scan_agrees_with_dense_qr(seed, factorisations):
    counts, _ = completeness.compare(seed)
    assert (counts["missed"], counts["invented"]) == (0, 0)
    assert sum(factorisations) > counts["modes"] > 0


def test_neither_threads_nor_refused_pivots_change_the_modes(factorisations, monkeypatch):
    system = system_of(case_named("case118"))
    alone = eigenvalues(system)
    monkeypatch.setattr(threads, "THREADS_FROM", 0)
    assert eigenvalues(system).tolist() == alone.tolist()
    factorisations.clear()
    monkeypatch.setattr(compiled, "WORST_GROWTH", 0)
    assert eigenvalues(system) == pytest.approx(alone, abs=1e-10)
    assert set(factorisations) == {False}


SCAN = """
import sys, smsa
from smsa._analysis.modes import eigensolver
from smsa._linalg.compiled.loading import compiled_kernels
system = smsa.linearize(smsa.load("new-england"))
system.modes(method="scan")
assert "numba" not in sys.modules
{}
eigensolver.COMPILED_FROM = 0
print(f"{{system.modes(method='scan')[0].damping_ratio:.4f}}", compiled_kernels())
"""


@pytest.mark.parametrize(
    "trouble",
    [
        "sys.modules['numba'] = None",
        "from numba.core import caching; caching.CacheImpl._locator_classes = []",
        "import smsa._linalg.compiled.kernels as k; k.apply = lambda *given: given[-1].fill(1)",
    ],
    ids=["no Numba", "nowhere to cache", "wrong code"],
)
def test_scipy_takes_over_and_a_small_grid_never_loads_numba(trouble):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    printed = subprocess.check_output([sys.executable, "-c", SCAN.format(trouble)], env=environment)
    assert printed.split() == [b"0.1342", b"None"]


@pytest.mark.parametrize("size", [23, 1001])
def test_both_arnoldi_steps_keep_the_recurrence_and_a_well_conditioned_basis(size):
    """The longer vectors are sketched, and only then does the compiled step skip rows.

    Neither length is a whole number of quads.
    """
    start, thetas = random_vectors(size, 2, seed=1).T
    runs = [Arnoldi(thetas.__mul__, start, 14, it) for it in (None, compiled_kernels())]
    for arnoldi in runs:
        for _ in range(14):
            arnoldi.step()
        V, H = arnoldi.basis.T, arnoldi.H[:-1, :-1]
        np.testing.assert_allclose(thetas[:, None] * V[:, :-1], V @ H, atol=1e-13)
        assert np.linalg.cond(V) < 6
    plain, skipping = (np.sort_complex(np.linalg.eigvals(it.H[:-1])) for it in runs)
    np.testing.assert_allclose(skipping, plain, atol=1e-12)
    assert (runs[1].H[np.triu_indices(14)] == 0).any() == (size > 1000)


def test_a_scan_that_begins_with_the_shifts_of_another_grid_still_finds_every_mode():
    """Without stabilizers the modes lie elsewhere, and the plan covers too little of the band."""
    case, progress = case_named("case118"), Stage("")
    base, changed = (model_of(system_of(case, without=it)) for it in ((), "stabilizers"))
    plan = eigensolver.plan_for(base.operator, Region((0.5, 1.5), 0.04), progress)
    solver = eigensolver._Scanned(changed.operator, progress, plan=plan)
    found = [mode.eigenvalue for mode in search(changed, (0.1, 2.5), 0.08, solver=solver)]
    weak, _ = completeness.reference(changed, (0.1, 2.5), 0.08)
    assert len(weak) > 10
    assert completeness.unmatched(np.array(found), weak)[:2] == (0, 0)


def test_outages_screened_together_have_the_modes_that_each_has_alone(monkeypatch):
    """Together they use the compiled solver and the base case's shifts, and alone neither."""
    system, made = system_of(case_named("case118")), []
    repeat = Scan.repeat
    monkeypatch.setattr(Scan, "repeat", lambda scan, runs: made.append(repeat(scan, runs)))
    names = ["1-2", "15-17", "23-32", "69-70"]
    alone = smsa.screen(system, names[:1], workers=1).rows[0]
    assert not made
    monkeypatch.setattr(eigensolver, "COMPILED_FROM", 2 * len(system.state_names))
    rows = {row["outage"]: row for row in smsa.screen(system, names, workers=1).rows}
    assert len(made) == 4
    for ours, expected in zip(rows[alone["outage"]]["modes"], alone["modes"], strict=True):
        assert (ours["real"], ours["imag"]) == pytest.approx(
            (expected["real"], expected["imag"]), abs=1e-10
        )
        assert ours["description"] == expected["description"]
