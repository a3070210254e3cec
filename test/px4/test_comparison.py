import pytest
from nodes.px4_firmware import shipped_parameters
from support import run_cli

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.px4.comparison.compare import compare_with_px4

X500 = {"CA_ROTOR_COUNT": 4, "CA_ROTOR2_KM": -0.05, "CA_ROTOR3_KM": -0.05, "RC_MAP_KILL_SW": 6}
for index, (forward, right) in enumerate([(1, 1), (-1, -1), (1, -1), (-1, 1)]):
    X500 |= {f"CA_ROTOR{index}_PX": 0.174 * forward, f"CA_ROTOR{index}_PY": 0.174 * right}
    X500[f"PWM_MAIN_FUNC{index + 1}"] = 101 + index
SOUND = X500 | shipped_parameters("offboard")


@pytest.fixture
def written(tmp_path):
    def written(values):
        rows = (f"1\t1\t{name}\t{value}\t9\n" for name, value in values.items())
        (tmp_path / "my.params").write_text("".join(rows))
        return tmp_path / "my.params"

    return written


def named(path, settings=None, must_change=True):
    findings = compare_with_px4(mrav.load_config("x500", settings), path)
    return {row["parameter"] for row in findings if row["must_change"] == must_change}


def test_the_shipped_parameters_pass_and_px4s_defaults_do_not(written):
    assert named(written(SOUND)) == set()
    unsafe = "COM_KILL_DISARM COM_DISARM_PRFLT COM_OF_LOSS_T EKF2_EV_CTRL EKF2_HGT_REF"
    assert named(written(X500)) == set(unsafe.split())


def test_check_fails_and_names_what_must_change(written, tmp_path):
    path = written(SOUND | {"THR_MDL_FAC": 0.3})
    status, result = run_cli("check", "x500", "--no-flight", "--out", tmp_path, "--px4", path)
    assert (status, result["error"]) == (1, "Unsafe, or in disagreement with PX4: THR_MDL_FAC.")
    assert result["px4"][0]["value"] == 0.3


def test_the_bench_parameters_suit_a_bench_alone(written):
    bench, hil = SOUND | shipped_parameters("bench"), {"px4.hil": True}
    assert named(written(bench), hil) == set()
    assert named(written(bench)) == {"COM_OBL_RC_ACT", "NAV_RCL_ACT"}
    assert named(written(bench | shipped_parameters("offboard"))) == set()
    assert named(written(SOUND), hil) == {"COM_OBL_RC_ACT", "COM_DISARM_LAND", "NAV_RCL_ACT"}


def test_a_release_without_the_kill_delay_can_pass(written):
    path = written({name: value for name, value in SOUND.items() if name != "COM_KILL_DISARM"})
    assert named(path) == set()
    assert {"COM_KILL_DISARM", "NAV_RCL_ACT"} <= named(path, must_change=False)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("CA_AIRFRAME", 2),
        ("CA_ROTOR_COUNT", 3),
        ("CA_ROTOR_COUNT", 1e9),
        ("CA_ROTOR_COUNT", -1),
        ("CA_ROTOR1_PX", -0.22),
        ("CA_ROTOR2_PY", 0.174),
        ("CA_ROTOR0_AY", 0.2),
        ("CA_ROTOR0_AZ", 1),
        ("CA_ROTOR0_CT", -6.5),
        ("CA_ROTOR3_KM", 0.05),
        ("CA_R_REV", 2),
        ("PWM_MAIN_FUNC3", 0),
        ("THR_MDL_FAC", 0.3),
        ("DSHOT_3D_ENABLE", 1),
        ("COM_KILL_DISARM", 0.5),
        ("RC_MAP_KILL_SW", 0),
        ("NAV_RCL_ACT", 6),
        ("COM_DISARM_PRFLT", 60),
        ("COM_OF_LOSS_T", 0.05),
        ("COM_OBL_RC_ACT", 3),
        ("COM_OBL_RC_ACT", 6),
        ("EKF2_EV_CTRL", 3),
        ("IMU_GYRO_CUTOFF", 10),
    ],
)
def test_one_wrong_parameter_is_named_and_no_other(written, name, value):
    assert named(written(SOUND | {name: value})) == {name}


@pytest.mark.parametrize(
    ("settings", "values", "names"),
    [
        ({"px4.fallback": "hold"}, {}, {"EKF2_GPS_CTRL"}),
        ({"px4.fallback": "hold", "px4.pose_source": "px4"}, {"EKF2_GPS_CTRL": 7}, set()),
        ({"px4.fallback": "position"}, {"COM_RC_IN_MODE": 4}, {"COM_RC_IN_MODE"}),
        ({"px4.thr_mdl_fac": 0.3}, {"THR_MDL_FAC": 0.300000011920928955}, set()),
        ({"estimator.gyro_delay": 0.0056}, {}, set()),
        ({"estimator.gyro_delay": 0.0056}, {"IMU_GYRO_CUTOFF": 120}, {"IMU_GYRO_CUTOFF"}),
        ({"platform.mass": 0.2}, {}, {"COM_DISARM_LAND"}),  # it hovers at a tenth of the throttle
        (
            {"px4.motor_numbers": [2, 1, 3, 4]},
            {},
            {"CA_ROTOR0_PX", "CA_ROTOR0_PY", "CA_ROTOR1_PX", "CA_ROTOR1_PY"},
        ),
        ({}, {name: round(v / 0.174) for name, v in X500.items() if "_P" in name}, set()),
    ],
)
def test_what_is_right_depends_on_the_configuration(written, settings, values, names):
    assert named(written(SOUND | values), settings) == names


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("UXRCE_DDS_CFG", 1000),
        ("UXRCE_DDS_PTCFG", 0),
        ("UXRCE_DDS_DOM_ID", 231),
        ("MAN_OVERRIDE_SPD", 1),
        ("COM_RC_OVERRIDE", 3),
        ("COM_RCL_EXCEPT", 4),
        ("CBRK_FLIGHTTERM", 0),
        ("CA_ROTOR0_PX", 0.184),
    ],
)
def test_what_may_be_meant_gets_a_note(written, name, value):
    usual = named(written(SOUND), must_change=False)
    assert named(written(SOUND | {name: value}), must_change=False) - usual == {name}


def test_a_file_without_px4s_parameters_is_refused(written):
    with pytest.raises(mrav.InputError, match="none of the PX4 parameters"):
        named(written({"ATC_RAT_RLL_P": 0.1}))
