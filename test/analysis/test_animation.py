import io

import numpy as np
import pytest
from PIL import Image
from support import fly
from user_files import written

from mrav_nmpc_ros.analysis import animation
from mrav_nmpc_ros.cli import animate
from mrav_nmpc_ros.cli.main import run_alone

SCENARIO = "vehicle: tilt_hex\nstart: air\nduration: 2\nsimulator.start_position: [0, 0, 3]\n"


def test_each_flight_gets_a_panel_and_a_stopped_rotor_is_shown_in_its_own(tmp_path):
    calm = written(tmp_path, SCENARIO, "calm.yaml")
    event = "events: [{at: 0.5, set: {simulator.stopped_rotors: [r2]}}]"
    failing = written(tmp_path, SCENARIO + event, "failing.yaml")
    words = [f"{calm}=$\\x$", f"{failing}@1", "--seconds", "0.2", "--out", str(tmp_path / "a.gif")]
    assert run_alone(animate, words) == 0
    with Image.open(tmp_path / "a.gif") as gif:
        assert (gif.size, gif.n_frames, gif.info["duration"]) == ((600, 300), 5, 40)
        red, green, blue = np.array(gif.convert("RGB"), int).transpose(2, 0, 1)
    is_pink = (red > green + 35) & (green > 130) & (np.abs(green - blue) < 25)
    assert is_pink[:, 300:].sum() > 100 + 3 * is_pink[:, :300].sum()
    assert (red[0, 0], green[0, 0], blue[0, 0]) == (255, 255, 255)


@pytest.mark.parametrize(("max_bytes", "status"), [(animation.MAX_BYTES, 0), (500, 1)])
def test_nothing_over_the_limit_is_written(tmp_path, monkeypatch, max_bytes, status):
    monkeypatch.setattr(animation, "MAX_BYTES", max_bytes)
    scenario = written(tmp_path, SCENARIO.replace("2", "0.1"), "s.yaml")
    words = [str(scenario), "--seconds", "0.1", "--out", str(tmp_path / "a.gif")]
    assert (run_alone(animate, words), (tmp_path / "a.gif").exists()) == (status, not status)


def test_a_tool_leaves_its_trace_on_the_wall():
    record = fly("writes_on_a_wall").record
    clips = [animation.Clip("", record, start_s) for start_s in (1.0, 6.9)]
    with Image.open(io.BytesIO(animation.animation(clips, 0.04))) as gif:
        red, green, blue = np.array(gif.convert("RGB"), int).transpose(2, 0, 1)
    is_ink = (red > green + 80) & (blue > green + 35)
    is_wall = (np.abs(green - 232) < 8) & (blue > red)
    assert is_ink[:, 300:].sum() > 100 + is_ink[:, :300].sum()
    assert is_wall[:, :300].sum() > 10_000
