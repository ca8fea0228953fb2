"""IEEL, the motors, DERA1 and users' own loads and inverters, against independent results."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.signal import lsim
from support import recordings
from support.cases import case_named, mismatch, notices_of, spectrum, system_of
from support.differences import central_difference
from support.load_samples import RECORDS, case_with, motor_on_a_machine, table
from support.spectra import gap

import smsa
from smsa._analysis.model.linear_model import model_of
from smsa.models import Inverter, Load, Parameter
from smsa.models._core.model import MODELS

pytestmark = pytest.mark.filterwarnings("ignore::smsa.SmsaWarning")

ZERO = dict.fromkeys(("A2", "A3", "A5", "A6", "A7", "A8"), 0.0)


def trace(system, events, output, until=0.5, **options):
    return smsa.simulate(system, events, until=until, outputs=[output], **options).table[output]


@pytest.mark.parametrize(
    ("loads", "p", "q"), [("current,impedance", 1, 2), ("power,current", 0, 1)]
)
def test_ieel_with_whole_exponents_is_the_static_load_model(loads, p, q):
    own = system_of(case_with("IEEL", **ZERO, N1=p, N4=q))
    static = system_of(case_named("wscc9"), loads=loads)
    np.testing.assert_allclose(own.state_matrix(), static.state_matrix(), atol=1e-9)
    events = ["0.05 fault 5 0.05", "0.1 clear 5"]
    ours, theirs = (trace(it, events, "bus 5 voltage", 0.2) for it in (own, static))
    assert ours.min() < 0.5
    np.testing.assert_allclose(ours, theirs, atol=1e-6)


def test_ieel_draws_what_psse_recorded(shared):
    folder = shared / "recordings/interpss/ieelar"
    values = smsa.load(folder / "case.raw", folder / "case.dyr").dynamics["IEEL"]
    recorded = pd.read_csv(folder / "trace.csv")

    class Played(MODELS["IEEL"]):
        def frequency(self, blocks, lag):
            return recorded["frequency_deviation_5"].to_numpy()

    class Still:
        simulating = False

        def at_rest(self, signal):
            return signal

    model = Played({key: column.to_numpy() for key, column in values.items()})
    blocks = Still()
    blocks._trace = type("Trace", (), {"findings": []})
    powers = model.power(blocks, recorded["voltage_5"].to_numpy())
    for ours, column in zip(powers, ("load_p_5", "load_q_5"), strict=True):
        np.testing.assert_allclose(
            ours / ours[0], recorded[column] / recorded[column][0], atol=1e-6
        )


def test_a_load_that_falls_with_frequency_damps_the_common_speed():
    """2H·s + D + A7·P = 0, for a lossless feed to a load of constant power."""
    case = motor_on_a_machine(50 + 0j)
    case.net.impedance[["rft_pu", "rtf_pu"]] = 0.0
    del case.dynamics["CIM6"]
    case.dynamics["IEEL"] = table("IEEL", ["load all"], **ZERO | {"A7": 3.0}, N1=0.0, TM=1e-4)
    assert mismatch(spectrum(case), np.array([-(2 + 3 * 0.5) / 8])) < 2e-3


def test_a_motor_has_the_eigenvalues_of_andes():
    """From `python benchmarks/motors.py andes`, with ANDES 2.0.0."""
    swing = -29.1697338 + 15.46061453j
    theirs = np.array([swing, swing.conjugate(), -15.8437675, -0.26998054])
    assert gap(spectrum(motor_on_a_machine(48.8123411877 + 33.7193327574j)), theirs) < 1e-7


@pytest.mark.parametrize(("kind", "second"), [(1, 0.11), (2, 0.11), (1, 0.0)])
def test_a_motor_is_its_equivalent_circuit_at_every_frequency(kind, second):
    """With the slip held, a voltage exp(pt) meets the rotor at a slip of s + p/jω₀."""

    def admittance(slip):
        cages = [0.05 / slip + 0.16j * (kind == 1)] + [second / slip + 0.08j] * bool(second)
        rotor = 0.16j * (kind == 2) + 1 / sum(1 / cage for cage in cages)
        return 1 / (0.012 + 0.09j + 1 / (1 / 3.4j + 1 / rotor))

    case = motor_on_a_machine(70 + 20j, "CIM5", IT=kind, R2=second, X2=0.08, H=1e9)
    model = model_of(system_of(case))
    square = abs(model.point.voltage[model.point.node_of_bus["2"]]) ** 2
    slip = brentq(lambda s: square * admittance(s).real - 0.7, 1e-6, 0.1, xtol=1e-15)
    shunt = (0.7 - 0.2j) / square - admittance(slip)
    (block,) = (it for it in model.units.blocks if it.names == ("load 2:1",))
    A, B, C, D = block.A[0], block.B[0], block.C[0], block.D[0]
    assert len(A) == (5 if second else 3)
    for p in (0.5j, 8j, -30j, 300j):
        injected = (C @ np.linalg.solve(p * np.eye(len(A)) - A, B) + D) @ [1, -1j]
        expected = admittance(slip + p / (120j * np.pi)) + shunt
        assert -injected[0] == pytest.approx(expected, rel=1e-7)


def test_the_two_load_torques_agree_where_they_are_the_same():
    by_terms = case_with("CIM6", A=0.0, B=0.0, C0=0.0, D=1.0, E=1.7)
    assert mismatch(spectrum(by_terms), spectrum(case_with("CIM5"))) < 1e-6


def test_a_motor_stalls_and_its_relay_drops_it():
    events = ["0.05 fault 2 0.02", "0.59 clear 2"]
    stalling = system_of(motor_on_a_machine(70 + 20j, "CIM5", D=0.0, H=0.1))
    slip = trace(stalling, events, "load 2:1 CIM5 slip", 0.6)
    assert slip.max() == pytest.approx(1.0)
    relayed = system_of(motor_on_a_machine(70 + 20j, "CIM5", VI=0.5, TI=6.0, TB=3.0))
    p = trace(relayed, ["0.05 fault 2 0.02", "0.18 clear 2"], "G p", 0.3, step=0.002)
    assert p.index[abs(p) < 1e-9].min() == pytest.approx(0.05 + 9 / 60, abs=0.012)
    assert abs(p.iloc[-1]) < 1e-9


def test_what_a_motor_cannot_do_is_said():
    with pytest.raises(smsa.InputError, match="load 2:1: CIM5 cannot be at rest"):
        system_of(motor_on_a_machine(70 + 20j, "CIM5", MBASE=10.0))
    saturated = case_with("CIM5", E1=1.0, SE1=0.06, E2=1.2, SE2=0.6)
    assert "saturation" in notices_of(saturated)["option-not-modelled"].details[0]


def test_psse_measures_frequency_through_our_lag_but_skips_jumps_of_the_angle(shared):
    system, step = recordings.system_for("interpss/dera1"), 0.0005
    recorded = pd.read_csv(shared / "recordings/interpss/dera1/trace.csv")
    values = model_of(system).units.tables["DERA1"].iloc[0]
    angle = trace(system, ["0.05 fault 1 0.1", "0.1 clear 1"], "bus 1 angle", 0.25, step=step)
    times = np.arange(500) * step
    moves = np.diff(np.interp(times, angle.index, angle), prepend=angle.iloc[0])
    moves[[101, 201]] = 0
    lags = np.polymul([values["TM"], 1], [values["TRF"], 1])
    frequency = lsim(([1 / (120 * np.pi), 0], lags), moves.cumsum(), times)[1]
    ours, theirs = np.interp(recorded["t"], times, frequency), recorded["frequency_filter_1"]
    assert abs(ours - theirs)[:9].max() < 0.02 * np.ptp(theirs)


def test_dera1_answers_frequency_as_its_diagram_does():
    model = model_of(system_of(case_with("DERA1", PFFLAG=0)))
    (block,) = (it for it in model.units.blocks if it.names == ("G3",))
    V = model.point.voltage[model.point.node_of_bus["3"]]
    s, turn = 4j, 1j * V
    solved = np.linalg.solve(s * np.eye(block.A.shape[1]) - block.A[0], block.B[0])
    current = (block.C[0] @ solved + block.D[0]) @ [turn.real, turn.imag]
    S = model.point.sources.at["G3", "power"]
    power = current @ [V.real, V.imag] + (turn * S / V).real
    frequency = s / (120 * np.pi) / (1 + 0.0333 * s) / (1 + 0.04 * s)
    forward = (0.2 + 6 / s) / (1 + 0.06 * s)
    expected = -1.1 * 15 * frequency * forward / (1 + forward / (1 + 0.03 * s)) / (1 + 0.025 * s)
    assert power == pytest.approx(expected, rel=1e-8)


def test_dera1_comes_back_in_part_after_a_long_dip():
    system = system_of(case_with("DERA1", KQV=0.0, FREQFLAG=0, FTRIPFLAG=0))
    outputs = ["G3 DERA1 sensed", "G3 DERA1 ip"]
    run = smsa.simulate(system, ["0.05 fault 9 0.2", "0.25 clear 9"], until=0.8, outputs=outputs)
    sensed, current = (run.table[name] for name in outputs)
    least = (sensed.min() - 0.4) / 0.4
    assert 0.2 < least < 0.9
    power = sensed * current
    assert power.iloc[-1] / power.iloc[0] == pytest.approx(least + 0.6 * (1 - least), abs=0.005)


@pytest.mark.parametrize("model", RECORDS)
def test_sensitivities_are_those_of_finite_differences(model):
    case = case_with(model, "load 5:1")
    mode = system_of(case).modes()[0]
    rows = smsa.sensitivity(mode).parameters.query("model == @model and value != 0")
    rows = rows[rows["derivative"] != 0]
    shares = np.random.default_rng(0).uniform(-1, 1, len(rows))
    expected = central_difference(case, mode.eigenvalue, rows, shares)
    assert len(rows) > 5
    assert (rows["derivative"] * rows["value"]) @ shares == pytest.approx(expected, rel=1e-4)


def test_a_users_load_and_inverter_equal_the_built_in_ones(tmp_path):
    class Exponential(Load):
        ALPHA, BETA = Parameter("exponent of P"), Parameter("exponent of Q")

        def power(self, blocks, voltage):
            return voltage**self.ALPHA, voltage**self.BETA

    class Simple(Inverter):
        TG = Parameter("converter lag")

        def currents(self, blocks, voltage):
            orders = {"ip": blocks.setpoint("pref"), "iq": blocks.setpoint("qext")}
            return tuple(blocks.lag(key, it / voltage, self.TG) for key, it in orders.items())

    plain = dict.fromkeys(("PFFLAG", "FREQFLAG", "TRV", "KQV", "TIQ", "TPORD"), 0)
    built_in = case_with("DERA1", **plain)
    own = built_in.copy()
    built_in.dynamics["IEEL"] = table("IEEL", ["load all"], **ZERO, N1=1.3, N4=2.4)
    del own.dynamics["DERA1"]
    own.dynamics["SIMPLE"] = pd.DataFrame({"TG": 0.025, "MVA": 110.0}, ["G3"])
    own.dynamics["EXPONENTIAL"] = pd.DataFrame({"ALPHA": 1.3, "BETA": 2.4}, ["load all"])
    smsa.save_dynamics(own, tmp_path / "own.dyr")
    system = system_of(smsa.load(own, tmp_path / "own.dyr"))
    assert not system.notices
    assert mismatch(np.linalg.eigvals(system.state_matrix()), spectrum(built_in)) < 1e-6
    events = ["0.05 fault 7 0.6", "0.1 clear 7"]
    ours, theirs = (trace(it, events, "bus 3 voltage", 0.2) for it in (system, system_of(built_in)))
    np.testing.assert_allclose(ours, theirs, atol=1e-6)


@pytest.mark.parametrize(("coupling", "is_state"), [(0.0, False), (1e-16, False), (1e-9, True)])
def test_rounding_does_not_decide_what_is_a_state(coupling, is_state):
    """A plant at Q = 0 starts at 0 or at 1e-16, depending on the processor."""

    class Coupled(Inverter):
        K = Parameter("reactive current per voltage")

        def currents(self, blocks, voltage):
            demand = blocks.at_rest(blocks.setpoint("qext")) + self.K * voltage
            return blocks.setpoint("pref") / voltage, blocks.lag("iq", demand, 0.02)

    case = case_with("DERA1")
    del case.dynamics["DERA1"]
    case.dynamics["COUPLED"] = pd.DataFrame({"K": coupling, "MVA": 110.0}, ["G3"])
    assert ("G3 COUPLED iq" in system_of(case).state_names) == is_state


def test_dera1_follows_psse_through_a_line_trip(shared):
    """The plant is not in the recording's DYR file, and its values are in Sienna's own order."""
    given = recordings.manifest()["sienna/dera"]["extra_models"]["DER_A"]["parameters"]
    values = {key.upper().replace("_", ""): value for key, value in given.items()}
    pairs = {
        "DBDPNTS": "DBD1 DBD2",
        "FDBDPNTS": "FDBD1 FDBD2",
        "FELIM": "FEMIN FEMAX",
        "PLIM": "PMIN PMAX",
        "DPLIM": "DPMIN DPMAX",
        "VLPNTS": "TVL0 VL0 TVL1 VL1",
        "VHPNTS": "TVH0 VH0 TVH1 VH1",
        "IQLIM": "IQL1 IQH1",
        "VREF": "VREF0",
    }
    for key, names in pairs.items():
        values |= dict(zip(names.split(), np.ravel(values.pop(key)), strict=True))

    def with_plant(case):
        case.dynamics["DERA1"] = pd.DataFrame([values | {"MVA": 100.0}], index=["102"])

    signals = recordings.rerun("sienna/dera", change=with_plant)
    assert 0.03 < signals["voltage_102"].error < 0.034, "the manual gives this miss"
    assert signals["bus_angle_102"].error < 0.016
