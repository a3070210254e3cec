import contextlib

import numpy as np
import pytest
from user_files import written

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.errors import InputError, MravError
from mrav_nmpc_ros.files import table as table_module
from mrav_nmpc_ros.files.columns import parse_column
from mrav_nmpc_ros.files.table import read_table
from mrav_nmpc_ros.files.yaml_file import read_yaml

HEADER = "Time (µs),Thrust (gf),Torque (N·m)"
BODY = "0,0.5,-0.25\n500000,1200.5,0.125\n1000000,2000,1e-3\n"
CLEAN = f"{HEADER}\n{BODY}"
EXPECTED = [[0, 0.5 * 9.80665e-3, -0.25], [0.5, 1200.5 * 9.80665e-3, 0.125], [1, 19.6133, 1e-3]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

SAVED_AS = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "blanks": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1200,5", "1.200,5"),
    "quoted decimal commas": '"' + EUROPEAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "quoted thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "separator line": "sep=;\n" + EUROPEAN,
    "title": "Motor 3, second run\n\nDate,2024-01-05\nProp,10,4.5,inch,carbon\n" + CLEAN,
    "padded title": "Run 2,,\n,,\n" + CLEAN,
    "comments": f"# stand 2\n{HEADER}\n# tared, warm, dry\n{BODY}# mean: 1,2,3\n",
    "header in a comment": f"# {CLEAN}",
    "empty rows": CLEAN.replace("\n5", "\n\n,,\n  \n5") + ",,\n\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "capitals": CLEAN.upper(),
    "row of units": "Time,Thrust,Torque\nus,gf,Nm\n" + BODY,
    "units as suffixes": "time_us,thrustGrams,torque_Nm\n" + BODY,
    "header twice": CLEAN.replace("\n5", f"\n{HEADER}\n5"),
    "text column": CLEAN.replace("\n", ',"ok, fine"\n'),
    "footer": CLEAN + "End of export\n",
    "cut off": CLEAN + "15000,21",
    "typographic minus": CLEAN.replace("-0.25", "−0.25"),
}


def in_si(path):
    table = read_table(path)
    force = table.in_si([table.find("thrust")], "force")
    torque = table.in_si([table.find("torque")], "torque")
    return np.column_stack([table.times_s(table.find_time()), force, torque])


@pytest.mark.parametrize("how", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, how):
    np.testing.assert_allclose(in_si(written(tmp_path, SAVED_AS[how])), EXPECTED)


@pytest.mark.parametrize("cell", ["", " ", "NaN", "inf", "n/a", "#DIV/0!", "-"])
def test_a_cell_without_a_value_is_nan_and_spares_its_row(tmp_path, cell):
    values = in_si(written(tmp_path, CLEAN.replace("1200.5", cell)))
    np.testing.assert_array_equal(values[1], [0.5, np.nan, 0.125])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        (HEADER, "no row of numbers"),
        (CLEAN.replace("1200.5", "about 12"), "line 3 has 'about 12' under 'Thrust"),
        (CLEAN.replace("1200.5", "12 gf"), "line 3 .* not a number"),
        (EUROPEAN.replace("1200,5", "1200.5"), "decimal mark, ','"),
        (CLEAN.replace("1200.5", "1_2"), "not a number"),
        (CLEAN.replace("1200.5", "1200,5"), "line 3 has 4 cells"),
        (CLEAN.replace(" (gf)", ""), "'Thrust' has no unit"),
        (CLEAN.replace("(gf)", "(%)"), "which is no force"),
        (CLEAN.replace("Torque (N·m)", "thrust (N)"), "say the same thing"),
        ("t;thrust (N);torque (Nm)\n0;1,200;2\n1;1,300;3\n", "decimal mark or group thousands"),
        (b"PK\x03\x04\x00\x00\x01 a spreadsheet", "not a text file"),
        ("1," * 3000 + "\n", "limit of 2000 columns"),
        ("1" * 200_000, "longer than the limit"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        in_si(written(tmp_path, content))


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ROWS"])
def test_size_is_limited(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(table_module, limit, 3)
    with pytest.raises(InputError, match="limit"):
        read_table(written(tmp_path, CLEAN))


@pytest.mark.parametrize(
    ("name", "key", "unit"),
    [
        ("Pos X [mm]", "posx", "mm"),
        ("q_w", "qw", ""),
        ("rotor_speed_rad_s", "rotorspeed", "rad/s"),
        ("m1_erpm", "m1", "erpm"),
        ("RPM", "", "rpm"),
        ("force Fz (thrust) (N)", "forcefzthrust", "n"),
        ("gyro[0]", "gyro0", ""),
        ("Time in ms", "time", "ms"),
        ("yaw (°)", "yaw", "deg"),
    ],
)
def test_a_name_is_split_from_its_unit(name, key, unit):
    column = parse_column(0, name)
    assert (column.key, column.unit) == (key, unit)


@pytest.mark.parametrize(("unit", "per_s"), [("s", 1), ("ms", 1e3), ("us", 1e6), ("ns", 1e9)])
def test_unix_time_shows_its_unit_and_the_assumption_is_told(tmp_path, unit, per_s):
    start = 1_700_000_000
    text = f"stamp,x\n{start * per_s:.0f},1\n{(start + 2) * per_s:.0f},2\n"
    table = read_table(written(tmp_path, text))
    np.testing.assert_allclose(table.times_s(table.find_time()) - start, [0, 2], atol=1e-5)
    assert f"time in {unit}." in table.notes[0]


def test_unix_time_shows_its_unit_even_if_most_rows_have_none(tmp_path):
    text = "stamp,x,y\n1700000000000,1,1\n,2,2\n,3,3\n,4,4\n1700000000500,5,5\n"
    table = read_table(written(tmp_path, text))
    times_s = table.times_s(table.find_time())
    assert times_s[-1] - times_s[0] == pytest.approx(0.5, abs=1e-5)


def test_control_characters_in_a_name_never_reach_the_terminal(tmp_path):
    table = read_table(written(tmp_path, "a\x1b[2J,b\n1,2\n"))
    assert "\x1b" not in str(table.lacks("time"))


def test_a_damaged_table_is_read_or_refused_and_never_crashes(tmp_path):
    rng = np.random.default_rng(0)
    outcomes = set()
    for _ in range(400):
        text = list(rng.choice([CLEAN, EUROPEAN]))
        for at in rng.integers(len(text), size=3):
            text[at] = rng.choice([*',;\t "\n#.e-(]', ""])
        outcome = "refused"
        with contextlib.suppress(InputError):
            table = read_table(written(tmp_path, "".join(text)))
            assert table.numbers(table.columns).shape == (len(table), len(table.columns))
            outcome = "read"
        outcomes.add(outcome)
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a: " + "[" * 5000, "nested deeper"),
        (
            "a0: &a0 [1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40)),
            "values",
        ),
        ("a: &a [*a]", "values"),
        ("a: 1\n" + "#" * 2**20, "larger than the limit"),
        ("a: 1\na: 2", "given twice"),
        ("a: !!python/object/apply:os.getcwd []", "line 1"),
        ("a: !!bool maybe", "not YAML"),
        ("a: !!timestamp soon", "not YAML"),
        ("a: !!int [1]", "not YAML"),
    ],
    ids=lambda value: value[:20],
)
def test_yaml_past_a_limit_is_refused(tmp_path, content, cause):
    with pytest.raises(MravError, match=cause):
        read_yaml(written(tmp_path, content))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_yaml_reads_the_same_however_it_was_saved(tmp_path, encoding):
    text = "```yaml\r\n# kg·m²\r\na:\r\n\xa0\xa0b: 1e-4 \r\n```\r\n"
    assert read_yaml(written(tmp_path, text.encode(encoding))) == {"a": {"b": 1e-4}}


@pytest.mark.parametrize(
    ("size", "cause"),
    [(1_100_000_000, "limit of 256 MiB"), (200_000_000, "limit of 500000 lines")],
)
def test_a_file_past_a_limit_is_refused_before_it_is_read_whole(tmp_path, size, cause):
    with (path := written(tmp_path, "t,x\n" + "0,0\n" * 2_000_000)).open("r+b") as file:
        file.truncate(size)  # the rest takes no disk, and is no text
    with pytest.raises(InputError, match=cause):
        read_table(path)


def test_a_line_end_or_a_legacy_character_far_into_a_file_is_read_as_at_its_start(tmp_path):
    text = "t,x,note\r\n" + "1.25,2.5,a\r\n" * 200_000 + "3,4,é\r\n"
    table = read_table(written(tmp_path, text.encode("cp1252")))
    assert table.line_numbers[-1] == len(table) + 1 == 200_002
    assert table.numbers(table.columns[:2]).sum() == 3.75 * 200_000 + 7


@pytest.mark.parametrize(
    ("content", "told"),
    [
        (b"\xa3\x95\x80\x80YFMT\0BBnNZ\0", "ArduPilot log.*mavlogdump"),
        (b"H Product:Blackbox flight data recorder\nI\0", "Betaflight.*blackbox_decode"),
        (b"\xbc\x02\0\x01\0\xff\xfffixedFrequency\0", "Crazyflie.*cfusdlog"),
        (b"<?xml version='1.0'?>\n<!-- a > b -->\n<sdf version='1.9'>", "SDF model.*preset"),
        (b'<robot name="uav">', "URDF"),
        (b"\xef\xbb\xbf<mujoco>", "MJCF"),
    ],
)
@pytest.mark.parametrize("read", [read_table, read_yaml])
def test_a_format_that_cannot_be_read_is_named(tmp_path, read, content, told):
    with pytest.raises(InputError, match=told):
        read(written(tmp_path, content))


@pytest.mark.parametrize(
    ("unit", "quantity", "factor"),
    [
        ("Centimeters", "length", 0.01),
        ("inches", "length", 0.0254),
        ("metres per second", "velocity", 1),
        ("mm/sec", "velocity", 1e-3),
        ("meters per second squared", "acceleration", 1),
        ("degrees/second", "angular rate", np.pi / 180),
        ("revolutions per minute", "rotor speed", np.pi / 30),
        ("Newton-metres", "torque", 1),
    ],
)
def test_a_unit_may_be_spelled_out(tmp_path, unit, quantity, factor):
    table = read_table(written(tmp_path, f"t,a ({unit})\n0,2\n1,2\n"))
    assert table.in_si(table.columns[1:], quantity)[0, 0] == pytest.approx(2 * factor)


@pytest.mark.parametrize("read", [read_table, mrav.load_config, mrav.read_log, mrav.simulate])
def test_a_number_in_place_of_a_file_is_refused(read):
    with pytest.raises(InputError, match="name of a file"):
        read(5)
