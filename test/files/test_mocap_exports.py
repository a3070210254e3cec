import contextlib
import re

import numpy as np
import pytest
from mocap_exports import ATTITUDES, POSITIONS_M, T, motive, qualisys, reordered, vicon
from user_files import written

import mrav_nmpc_ros as mrav


def backwards(text, first_line):
    """With the cells of each line in reverse, from that one on."""
    lines = text.split("\n")
    turned = [",".join(line.split(",")[::-1]) for line in lines[first_line:]]
    return "\n".join(lines[:first_line] + turned)


EXPORTS = {
    "Motive": motive(),
    "Motive in metres, with angles": motive("YXZ", "Meters"),
    "Motive with decimal commas": motive().replace(",", ";").replace(".", ","),
    "Motive with a title in its header": motive().replace("\n,Type", "\nLap 3,,,\n,Type"),
    "Motive with a comment in its header": motive().replace("\n,Name", "\n# checked\n,Name"),
    "Motive with its first cell overwritten": motive().replace("Format Version", "Lap"),
    "Motive with commas in its first cell": motive().replace("Format Version", '"3, 4, 5"'),
    "Motive with its columns reversed": backwards(motive(), 1),
    "Vicon": vicon(),
    "Vicon with the next title moved": vicon().replace("\nTrajectories", "\n,,Trajectories,ok"),
    "Vicon with angles": vicon(" (Euler XYZ)"),
    "Vicon with quaternions": vicon(" (Quaternion)"),
    "Vicon with semicolons": vicon().replace(",", ";"),
    "Vicon with its columns reversed": reordered(vicon(), range(7, -1, -1)),
    "Vicon with its columns shuffled": reordered(vicon(), [5, 2, 0, 7, 3, 1, 6, 4]),
    "Qualisys": qualisys(),
    "Qualisys without a column header": re.sub("Frame\t.*\n", "", qualisys()),
    "Qualisys without times": qualisys(has_times=False),
    "Qualisys with its matrix left empty": re.sub(r"(?m)(\t[-\d.e]+){9}\t?$", "", qualisys()),
    "Qualisys with its angles redefined": qualisys(order="ZYX"),
}


@pytest.mark.parametrize("how", EXPORTS)
def test_each_export_gives_the_flight_in_metres_with_z_up(tmp_path, how):
    trajectory = mrav.load_trajectory(written(tmp_path, EXPORTS[how]))
    samples = [trajectory.sample(time_s) for time_s in T]
    quaternions = np.array([sample.quaternion for sample in samples])
    assert trajectory.duration == pytest.approx(2.0)
    np.testing.assert_allclose([sample.position for sample in samples], POSITIONS_M, atol=1e-6)
    alike = (quaternions[:, [1, 2, 3, 0]] * ATTITUDES.as_quat()).sum(axis=1)
    np.testing.assert_allclose(np.abs(alike), 1, atol=1e-9)
    assert f"read as a {how.split()[0]} export of" in " ".join(trajectory.notes)


def test_frames_in_which_the_body_was_lost_are_left_out(tmp_path):
    lines = qualisys().split("\n")
    lines[15] = "\t".join([*lines[15].split("\t")[:2], *["0.000"] * 16])
    trajectory = mrav.load_trajectory(written(tmp_path, "\n".join(lines)))
    np.testing.assert_allclose(trajectory.sample(T[6]).position, POSITIONS_M[6], atol=1e-3)
    assert "left out: 1, the first on line 16" in " ".join(trajectory.notes)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (motive(other=5.0), "tracks 'uav' and 'wand'"),
        (motive(units="Furlongs"), "'furlongs', which is no length"),
        (re.sub("\n,Type.*", "", motive()), "its whole header"),
        (re.sub(",Name.*", ",Name", motive()), "no body's name over column 3"),
        (motive().partition("\n")[2], "needs Length Units in its first line"),
        (motive().partition("\n0,0,")[0], "no frames"),
        (vicon().replace("Objects\n10\n", "Objects\nfast\n"), "neither times nor a frame rate"),
        (reordered(vicon(), [0, 1, 3, 4, 5, 6, 7]), "uav:uav' lacks its x"),
        (reordered(vicon(), [5, 0, 1, 6, 7]).replace("uav,,", "uav,,wand"), "fits column 1, TX"),
        (reordered(vicon(), [0, 1, 5, 5, 6, 6, 7, 7]), "fits column 4, TX"),
        (vicon().replace(",,rad,rad,rad,mm,mm,mm\n", ""), "on line 9 needs .* and units"),
        (vicon().partition("101,0,")[0], "no frames"),
        (qualisys().replace("NAMES\tuav", "NAMES\tuav\twand"), "does not fit the bodies"),
    ],
    ids=lambda value: value[:20],
)
def test_an_export_that_leaves_a_doubt_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(mrav.InputError, match=cause):
        mrav.load_trajectory(written(tmp_path, text))


def test_a_damaged_export_is_read_or_refused_and_never_crashes(tmp_path):
    rng, outcomes = np.random.default_rng(0), set()
    for original in [motive(), vicon(), qualisys()] * 60:
        text = list(original[:1500])
        for at in rng.integers(600, size=3):
            text[at] = rng.choice([*',;\t "\n#.e-(', ""])
        outcome = "refused"
        with contextlib.suppress(mrav.InputError):
            mrav.load_trajectory(written(tmp_path, "".join(text)))
            outcome = "read"
        outcomes.add(outcome)
    assert outcomes == {"read", "refused"}
