import pytest
from user_files import written

from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.px4.parameter_file import read_parameters

EXPORT = "# Vehicle-Id Component-Id Name Value Type\n"
EXPORT += "1\t1\tCA_ROTOR_COUNT\t4\t6\n1\t1\tCA_ROTOR0_PX\t-0.15\t9\n"
DOTTED = EXPORT.replace("1\t1\t", "1.0\t1.0\t")
SAVED_AS = {
    "ids with a point": DOTTED,
    "ids with a decimal comma": DOTTED.replace("\t", ";").replace(".", ","),
    "quoted decimal comma": EXPORT.replace("\t", ",").replace("-0.15", '"-0,15"'),
    "blanks": EXPORT.replace("\t", "  ").replace(".", ","),
    "blanks and tabs": EXPORT.replace("1\t1\t", "1 1 "),
    "other order": "Type,Value,Name,Vehicle-Id\n6,4,CA_ROTOR_COUNT,1\n9,-0.15,CA_ROTOR0_PX,1\n",
    "names and values": "CA_ROTOR_COUNT\t\t4 # a quad\n#CA_ROTOR0_PX 1\nCA_ROTOR0_PX,-0.15\n",
}


@pytest.mark.parametrize("how", SAVED_AS)
def test_an_export_reads_the_same_however_it_was_saved(tmp_path, how):
    values = read_parameters(written(tmp_path, SAVED_AS[how])).values
    assert values == {"CA_ROTOR_COUNT": 4, "CA_ROTOR0_PX": -0.15}


@pytest.mark.parametrize("cell", ["", "#DIV/0!"])
def test_a_lost_value_is_refused_and_the_type_is_not_taken_for_it(tmp_path, cell):
    with pytest.raises(InputError, match=f"line 3: CA_ROTOR0_PX is '{cell}'"):
        read_parameters(written(tmp_path, EXPORT.replace("-0.15", cell)))


@pytest.mark.parametrize("name", ["", "**CA_ROTOR0_PX**", "CA_ROTOR0 PX"])
def test_a_spoilt_name_is_refused_and_not_left_at_its_default(tmp_path, name):
    with pytest.raises(InputError, match=r"line 3: '.*' is not a parameter's name"):
        read_parameters(written(tmp_path, EXPORT.replace("CA_ROTOR0_PX", name)))


def test_another_components_names_are_passed_over(tmp_path):
    text = EXPORT + "1\t125\tuavcan.node_id\t125\t6\n"
    assert len(read_parameters(written(tmp_path, text)).values) == 2


def test_two_vehicles_are_told_apart_however_their_ids_are_written(tmp_path):
    assert read_parameters(written(tmp_path, EXPORT + DOTTED)).values
    with pytest.raises(InputError, match="several vehicles"):
        read_parameters(written(tmp_path, EXPORT + DOTTED.replace("1.0\t1.0", "2.0\t1.0")))
