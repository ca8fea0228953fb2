"""The scan, on problems whose eigenvalues are known by construction or by dense QR."""

import pickle
import tracemalloc
from dataclasses import replace

import completeness
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from support.cases import case_named, mismatch, system_of

import smsa
from smsa._analysis.model.linear_model import model_of
from smsa._analysis.modes import gathering
from smsa._analysis.modes import mode as _mode
from smsa._analysis.region import FAR_RIGHT, RIGHT_HALF_PLANE
from smsa._eigensolvers import scan as _scan
from smsa._eigensolvers.exclusion import exclusion_bound
from smsa._linalg import threads as _threads
from smsa._linalg.operator import PencilOperator
from smsa._progress import Stage
from smsa.sma import Pencil

pytestmark = pytest.mark.filterwarnings("ignore::smsa.SmsaWarning", "error::RuntimeWarning")


def with_eigenvalues(values, seed=0, reals=300):
    """A sparse non-normal pencil with these eigenvalues, many real ones, and a singular E."""
    random = np.random.default_rng(seed)
    blocks = [
        [[z.real, z.imag], [-z.imag, z.real]] if z.imag else [[z.real]]
        for z in map(complex, values)
    ]
    A = sparse.block_diag(
        [*blocks, sparse.diags_array(-random.uniform(0.05, 60, reals)), np.eye(9)]
    )
    size = A.shape[0]
    E = sparse.diags_array(1.0 * (np.arange(size) < size - 9))
    left, right = (
        sparse.eye_array(size)
        + 0.7 * sparse.eye_array(size, format="csr")[random.permutation(size)]
        for _ in range(2)
    )
    return Pencil(left @ A @ right, left @ E @ right)


def eigenvalues(modes):
    return np.array([mode.eigenvalue for mode in modes])


@pytest.mark.parametrize("seed", [1, 4, 7, 9, 11, 14, 21, 22, 34, 36])
def test_scan_agrees_with_dense_qr_on_varied_grids(seed):
    counts, _ = completeness.compare(seed)
    assert counts["modes"] > 0
    assert (counts["missed"], counts["invented"]) == (0, 0)


@pytest.mark.parametrize("method", ["scan", "dense"])
@pytest.mark.parametrize(
    "weak",
    [
        [-0.1 + 6j] * 12,
        [-0.1 + 6j + 10.0**-k for k in range(2, 12)],
        [-0.2 + 7j + 4e-5j * k for k in range(25)],
        [1j * k for k in range(1, 15)],
        [300 + 5j, 2 + 0.7j, 1e-4 + 15.7j],
        [-0.0499999 * 9 + 8.988743j, 0.62832j - 0.001],
    ],
    ids=["repeated", "nearly repeated", "chain", "undamped", "far right", "on the edge"],
)
def test_every_weak_mode_is_found_as_often_as_it_occurs(weak, method):
    just_outside = [-0.4501 + 8.9887j, -0.001 + 0.628j, -0.01 + 15.72j]
    pencil = with_eigenvalues([*weak, *just_outside])
    modes = smsa.find_modes(pencil, max_damping=0.05, method=method)
    assert len(modes) == len(weak)
    assert mismatch(eigenvalues(modes), np.array(weak)) < 1e-8
    V = np.column_stack([mode.right_vector for mode in modes])
    W = np.column_stack([mode.left_vector for mode in modes])
    np.testing.assert_allclose(W.conj().T @ pencil.E @ V, np.eye(len(weak)), atol=1e-6)
    left_errors = pencil.A.T @ W - pencil.E.T @ W * eigenvalues(modes).conj()
    assert abs(left_errors).max() < 1e-7 * abs(W).max()


@pytest.mark.parametrize("method", ["scan", "dense"])
@pytest.mark.parametrize(
    "growing", [0.002, 5.0, 9000.0, 0.01 + 0.2j, 0.01 + 40j, 1 + 3000j, 1e4, 3e4, 1e8, 10 + 1e5j]
)
def test_an_unstable_eigenvalue_outside_the_band_gets_a_warning(growing, method):
    with pytest.warns(smsa.SmsaWarning, match="UNSTABLE"):
        modes = smsa.find_modes(
            with_eigenvalues([growing, 0, -1 + 5j]), (0.1, 2.5), "5%", method=method
        )
    assert len(modes) == 0
    assert not modes.stable
    assert modes.unstable_outside == pytest.approx((growing,))


@pytest.mark.parametrize("method", ["scan", "dense"])
def test_the_default_list_is_the_twenty_least_damped_and_says_its_reach(method):
    dampings = np.repeat(np.linspace(0.01, 0.25, 13), 2)
    values = 5 * (-dampings + 1j * np.sqrt(1 - dampings**2))
    modes = smsa.find_modes(with_eigenvalues(values), method=method)
    assert [mode.damping_ratio for mode in modes] == pytest.approx(dampings[:20])
    assert dampings[19] < modes.coverage.max_damping < dampings[20]


def test_the_argument_principle_counts_what_was_found():
    pencil = with_eigenvalues([-0.1 + 6j, -0.1 + 6j, 0.3 + 2j, 0.5, -0.32 + 6j, 0, 0], reals=60)
    assert smsa.find_modes(pencil, max_damping=0.05, verify=True).coverage.counted == 3


def test_the_argument_principle_exposes_a_scan_that_missed_a_mode(monkeypatch):
    estimates = _scan.Scan.estimates
    monkeypatch.setattr(_scan.Scan, "estimates", lambda *given: estimates(*given)[1:])
    pencil = with_eigenvalues([-0.1 + 6j, -0.1 + 8j], reals=20)
    with pytest.raises(
        smsa.ConvergenceError, match="counts 2 modes in the region, but 1"
    ) as caught:
        smsa.find_modes(pencil, max_damping=0.05, method="scan", verify=True)
    assert not caught.value.partial.stable


def test_a_part_that_is_not_resolved_is_an_error_that_carries_the_rest(monkeypatch):
    monkeypatch.setattr(_scan, "MAX_SHIFTS", 2)
    with pytest.raises(smsa.ConvergenceError, match="Modes may be missing") as caught:
        smsa.find_modes(with_eigenvalues([-0.1 + 6j]), max_damping=0.05, method="scan")
    assert caught.value.partial.coverage.unresolved
    assert "INCOMPLETE" in str(caught.value.partial.coverage)


@pytest.mark.parametrize("method", ["scan", "dense"])
def test_a_defective_mode_is_listed_twice_or_refused(method):
    turn = np.array([[0.01, 5], [-5, 0.01]])
    jordan = np.block([[turn, np.eye(2)], [0 * turn, turn]])
    pencil = Pencil(sparse.block_diag([jordan, sparse.diags_array(-np.arange(1.0, 50))]))
    try:
        modes = smsa.find_modes(pencil, max_damping=0.05, method=method)
    except smsa.ConvergenceError as error:
        assert "5.0000j" in str(error)
    else:
        assert eigenvalues(modes) == pytest.approx([0.01 + 5j] * 2, abs=1e-6)


@pytest.mark.parametrize("method", ["scan", "dense"])
@pytest.mark.parametrize("mixed", [False, True])
def test_a_singular_pencil_is_refused(method, mixed):
    left, right = np.random.default_rng(0).normal(size=(2, 4, 4)) if mixed else [np.eye(4)] * 2
    A, E = np.diag([-1.0, -2, 1, 0]), np.diag([1.0, 1, 0, 0])
    with pytest.raises(smsa.InputError, match="singular"):
        smsa.find_modes(Pencil(left @ A @ right, left @ E @ right), method=method)


def test_undamped_classical_machines_are_not_called_unstable():
    case = case_named("case118")
    machines = case.dynamics["TWOAXIS"]
    case.dynamics = {"GENCLS": pd.DataFrame(machines[["H", "MVA", "XDP"]]).assign(D=0.0)}
    system = system_of(case)
    scanned, dense = (system.modes((0.1, 5), 0.05, method=m) for m in ("scan", "dense"))
    assert len(scanned) == len(dense) == len(machines) - 1
    assert mismatch(eigenvalues(scanned), eigenvalues(dense)) < 1e-9
    assert scanned.stable and dense.stable
    # They all tie, so the default list holds them all, and a limit of zero holds none.
    for method in "scan", "dense":
        listed = eigenvalues(system.modes((0.1, 5), method=method))
        assert listed == pytest.approx(sorted(eigenvalues(dense), key=np.imag), abs=1e-9)
        assert len(system.modes((0.1, 5), 0.0, method=method)) == 0


@pytest.mark.parametrize("method", ["scan", "dense"])
@pytest.mark.parametrize("damping", [0.02, 0.05])
def test_ties_on_a_round_damping_are_listed_whole(damping, method):
    values = np.linspace(2, 14, 50) * (-damping + 1j * np.sqrt(1 - damping**2))
    modes = smsa.find_modes(with_eigenvalues(values, reals=20), method=method)
    assert eigenvalues(modes) == pytest.approx(values)


@pytest.mark.parametrize("method", ["scan", "dense"])
@pytest.mark.parametrize("fast", [2e4, 5e11, -2e4, -5e11])
def test_a_very_fast_eigenvalue_decides_the_verdict(fast, method):
    modes = smsa.find_modes(Pencil(np.diag([fast, -1, -2])), method=method, verify=True)
    assert modes.stable == (fast < 0)
    assert modes.unstable_outside == pytest.approx((fast,) * (fast > 0))


@pytest.mark.parametrize("method", ["scan", "dense"])
@pytest.mark.parametrize("index", [1, 2, 3])
def test_infinite_eigenvalues_are_not_called_unstable(index, method):
    A = sparse.block_diag([np.diag([-1.0, -2, -3]), np.eye(index)])
    E = sparse.block_diag([np.eye(3), np.eye(index, k=1)])
    left, right = np.random.default_rng(0).normal(size=(2, 3 + index, 3 + index))
    modes = smsa.find_modes(Pencil(left @ A @ right, left @ E @ right), method=method)
    assert modes.stable
    doubted = any(notice.code == "limited-reach" for notice in modes.notices)
    assert doubted == (method == "scan" and index > 1)


@pytest.mark.parametrize("factor", [-20, -100])
def test_the_scan_finishes_among_many_real_unstable_eigenvalues(factor):
    case = case_named("case118")
    case.dynamics["IEEEST"]["KS"] *= factor
    system = system_of(case)
    values = np.linalg.eigvals(system.state_matrix())
    growing = values[(values.real > 1e-3) & (values.imag >= 0)]
    modes = system.modes(method="scan")
    found = [*modes.unstable_outside, *(mode.eigenvalue for mode in modes if mode.unstable)]
    assert np.count_nonzero(growing.imag == 0) > 15
    assert len(found) == len(growing)
    assert mismatch(np.array(found), growing) < 1e-7


def test_a_crowd_of_real_unstable_eigenvalues_is_resolved():
    growing = 1 + 2e-3 * np.arange(100)
    modes = smsa.find_modes(with_eigenvalues(growing), method="scan")
    assert np.sort(modes.unstable_outside) == pytest.approx(growing)


@pytest.mark.parametrize("cores", [2, 5])
def test_any_number_of_threads_gives_exactly_what_one_does(cores, monkeypatch):
    system = system_of(case_named("case39"))
    alone = system.modes(method="scan")
    monkeypatch.setattr(_threads, "THREADS_FROM", 0)
    monkeypatch.setattr(_threads, "cores", lambda: cores)
    shared = system.modes(method="scan")
    assert [mode.to_dict() for mode in shared] == [mode.to_dict() for mode in alone]
    assert shared.coverage == alone.coverage


def test_scan_and_dense_qr_give_the_same_shapes_and_participation():
    system = system_of(case_named("new-england"))
    for ours, theirs in zip(system.modes(method="scan"), system.modes(method="dense"), strict=True):
        assert abs(ours.shape - theirs.shape).max() < 1e-8
        assert abs(ours.participation - theirs.participation).max() < 1e-8


def test_modes_that_let_their_vectors_go_read_the_same_and_get_them_again(monkeypatch):
    system = system_of(case_named("new-england"))
    kept = system.modes(max_damping=0.7, method="scan")
    assert {mode.kind for mode in kept} == {"inter-area", "local", "control"}
    monkeypatch.setattr(gathering, "KEPT_BYTES", 0)
    light = pickle.loads(pickle.dumps(system.modes(max_damping=0.7, method="scan")))
    with monkeypatch.context() as patch:
        patch.delattr(_mode, "refine")  # tables and JSON must do without
        assert repr(light) == repr(kept)
        for ours, theirs in zip(light, kept, strict=True):
            assert ours.to_dict() == theirs.to_dict()
            assert (ours.rotor_share, ours.groups) == (theirs.rotor_share, theirs.groups)
    for ours, theirs in zip(light, kept, strict=True):
        for name in "right_vector", "left_vector", "state_participation":
            np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), 1e-9, 1e-12)


def test_a_long_list_holds_few_vectors_and_repeated_modes_stay_dual(monkeypatch):
    monkeypatch.setattr(gathering, "KEPT_BYTES", 0)
    weak = [-0.1 + 6j] * 3 + [-0.05 + 1j * k for k in np.linspace(2.1, 14, 20)]
    pencil = with_eigenvalues(weak, reals=200)
    modes = smsa.find_modes(pencil, max_damping=0.05, method="scan")
    tracemalloc.start()
    try:
        assert all(mode.right_vector.any() for mode in modes)
        assert tracemalloc.get_traced_memory()[0] > 20 * 2 * 16 * pencil.order
    finally:
        tracemalloc.stop()
    V = np.column_stack([mode.right_vector for mode in modes])
    W = np.column_stack([mode.left_vector for mode in modes])
    np.testing.assert_allclose(W.conj().T @ pencil.E @ V, np.eye(len(weak)), atol=1e-8)
    assert abs(pencil.A @ V - pencil.E @ V * eigenvalues(modes)).max() < 1e-9


def test_dense_qr_on_a_huge_system_is_refused_at_once():
    with pytest.raises(smsa.InputError, match=r"60,000 states.*Use the scan"):
        smsa.find_modes(Pencil(-sparse.eye_array(60_000)), method="dense")


def test_the_brazilian_grid_has_its_published_weak_modes(shared):
    modes = smsa.find_modes(
        smsa.load_matrices(shared / "descriptor/bips98_606.mat"), max_damping=0.05
    )
    assert len(modes) == 8
    assert modes[0].eigenvalue == pytest.approx(-0.11127 + 4.87606j, abs=1e-5)


@pytest.mark.parametrize("lag", [0, 1e-13])
def test_a_stiff_model_gets_no_instability_from_rounding(lag):
    case = case_named("case118")
    case.dynamics["IEEEST"][["T2", "T4"]] = lag
    system = system_of(case)
    scanned, dense = (system.modes(method=method) for method in ("scan", "dense"))
    assert scanned.unstable_outside == dense.unstable_outside == ()
    assert eigenvalues(dense) == pytest.approx(eigenvalues(scanned), abs=1e-4)


@pytest.mark.parametrize("method", ["scan", "dense"])
def test_a_washout_without_a_lag_gives_the_limit_of_small_lags(method):
    """QR alone takes the double zero of this stiff model for a growing eigenvalue."""
    stiff, mild = case_named("new-england"), case_named("new-england")
    stiff.dynamics["IEEEST"]["T6"], mild.dynamics["IEEEST"]["T6"] = 0.0, 1e-4
    modes, limit = system_of(stiff).modes(method=method), system_of(mild).modes(method="dense")
    assert modes.unstable_outside == ()
    assert eigenvalues(modes) == pytest.approx(eigenvalues(limit), abs=1e-3)


@pytest.mark.parametrize("sight", [1e-3, 2e-2])
def test_a_scan_that_rounding_keeps_short_sighted_gives_up_soon(sight, monkeypatch):
    """To clear the right half-plane in discs this small would take thousands of shifts."""

    def short_sighted(operator, run, targets):
        bound = exclusion_bound(operator, run, targets)
        return replace(bound, trusted_radius=sight * abs(run.shift))

    monkeypatch.setattr(_scan, "exclusion_bound", short_sighted)
    scan = _scan.Scan(PencilOperator(Pencil(-np.eye(3))))
    scan.cover([RIGHT_HALF_PLANE], Stage(""))
    assert scan.unresolved
    assert len(scan.bounds) < 100


def test_shifts_far_beyond_every_eigenvalue_leave_nothing_to_refine():
    """There each Arnoldi step cancels ten digits, and one pass would not keep the basis apart."""
    scan = _scan.Scan(model_of(system_of(case_named("case118"))).operator)
    scan.cover([FAR_RIGHT], Stage(""))
    assert not scan.unresolved
    assert scan.estimates([FAR_RIGHT]) == []


def test_where_rounding_blinds_the_scan_it_stops_and_dense_qr_answers():
    case = case_named("new-england")
    case.dynamics["IEEEST"][["T2", "T6"]] = 0.0
    system = system_of(case)
    assert system.modes()[0].unstable
    with pytest.raises(smsa.ConvergenceError, match="Modes may be missing"):
        system.modes(method="scan")
