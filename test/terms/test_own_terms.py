import math
import runpy
import sys
from pathlib import Path

import casadi as ca
import numpy as np
import pytest

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.model.rotations import tilt
from mrav_nmpc_ros.parameters.config import config_from_text
from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop

EXAMPLES = Path(__file__).parents[2] / "examples"
CONFIG = mrav.load_config("quadrotor", {"simulator.start_position": [0, 0, 1]})


def hovering_with(*terms, config=CONFIG):
    flight = ClosedLoop(config, terms=terms)
    flight.start_in_air()
    flight.run(0.3)
    return flight


def warnings_of(flight):
    return " ".join(flight.pilot.status().warnings)


def test_the_example_ends_under_its_roof(capsys):
    runpy.run_path(str(EXAMPLES / "own_terms.py"), run_name="__main__")
    assert float(capsys.readouterr().out.split()[-2]) == pytest.approx(0.7, abs=0.03)


@pytest.mark.parametrize(
    ("kind", "expression", "options"),
    [
        (mrav.Cost, lambda node, p: node.rotation, {}),
        (mrav.Cost, lambda node, p: node.position, {"weight": [1, 2]}),
        (mrav.Cost, lambda node, p: node.position, {"weight": -1}),
        (mrav.Cost, lambda node, p: node.position - p[3], {"parameters": [0]}),
        (mrav.Cost, lambda node, p: node.position - p, {"parameters": np.zeros((5, 3))}),
        (mrav.Cost, lambda node, p: node.position * ca.SX.sym("mine"), {}),
        (mrav.Cost, lambda node, p: math.sqrt(node.position[2]), {}),
        (mrav.Cost, lambda node, p: None, {}),
        (mrav.Cost, lambda node: node.position, {}),
        (mrav.Limit, lambda node, p: node.position, {}),
        (mrav.Limit, lambda node, p: node.position, {"upper": [1, 2]}),
        (mrav.Limit, lambda node, p: node.position, {"lower": 2, "upper": 1}),
        (mrav.Limit, lambda node, p: node.position, {"lower": math.nan, "upper": 1}),
    ],
)
def test_a_wrong_term_is_refused_by_name_at_start_up(kind, expression, options):
    with pytest.raises(mrav.InputError, match="'wrong'"):
        mrav.Autopilot(CONFIG, terms=[kind("wrong", expression, **options)])


def test_parameters_and_weights_change_in_flight_and_wrong_ones_change_nothing():
    flight = hovering_with(mrav.Cost("pull", lambda node, p: node.position[0] - p, 0.0, [0.0]))
    flight.pilot.set_term("pull", np.full((11, 1), 0.4), weight=300)
    for name, change in (("pull", {"parameters": [1, 2], "weight": 0}), ("push", {})):
        with pytest.raises(mrav.InputError, match=name):
            flight.pilot.set_term(name, **change)
    flight.run(1.5)
    assert flight.plant.body.position_m[0] == pytest.approx(0.2, abs=0.02)  # as strong as the goal


@pytest.mark.parametrize("bad", [-1.0, math.nan, 1e300])
def test_a_term_that_gives_nan_is_dropped_with_a_warning_until_it_is_set_again(bad):
    root = mrav.Limit(
        "root", lambda node, p: node.position[2] * ca.sqrt(p), upper=9, parameters=[1]
    )
    flight = hovering_with(root)
    flight.pilot.set_term("root", [bad])
    flight.run(0.2)
    assert "'root' was dropped" in warnings_of(flight)
    flight.pilot.set_term("root", [1.0])
    flight.run(0.1)
    assert warnings_of(flight) == ""
    assert flight.pilot.status().counters["failed_solves"] == 0


def test_limits_that_cannot_be_kept_are_reported_and_do_not_upset_it():
    flight = hovering_with(
        mrav.Limit("far", lambda node, p: node.position[0], upper=-50),
        mrav.Limit("still", lambda node, p: ca.norm_2(node.velocity), upper=-1),
        mrav.Limit("never", lambda node, p: node.time, upper=-1),
    )
    flight.run(1.5)
    for name in ("far", "still", "never"):
        assert f"'{name}' cannot be kept" in warnings_of(flight)
    assert flight.pilot.status().counters["failed_solves"] == 0
    assert flight.pilot.mode is mrav.Mode.HOLD
    assert max(map(tilt, flight.record().quaternion)) < math.radians(30)


@pytest.mark.parametrize("is_failsafe", [False, True])
def test_a_landing_comes_before_a_term(is_failsafe):
    flight = hovering_with(mrav.Limit("aloft", lambda node, p: node.position[2], lower=0.9))
    if is_failsafe:
        flight.deliver["gyro"] = lambda *_: None
    else:
        flight.pilot.land()
    assert flight.run(6.0, until=mrav.Mode.DISARMED)
    assert flight.plant.body.touches_ground
    assert not flight.crashed


def test_terms_load_by_name_but_never_from_a_log(tmp_path, monkeypatch):
    (tmp_path / "my_terms.py").write_text((EXAMPLES / "own_terms.py").read_text())
    monkeypatch.syspath_prepend(tmp_path)
    config = CONFIG.with_overrides({"controller.terms": ["my_terms:roof"]})
    mrav.Autopilot(config_from_text(config.to_yaml(), "a log"))
    assert "my_terms" not in sys.modules
    mrav.Autopilot(config).set_term("roof", [1.0])
    del sys.modules["my_terms"]
    for name in ("no_such_module:roof", "math:pi"):
        with pytest.raises(mrav.ConfigError, match=name):
            mrav.Autopilot(CONFIG.with_overrides({"controller.terms": [name]}))
