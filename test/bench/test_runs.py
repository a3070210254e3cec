from mrav_nmpc_ros.bench.runs import typical


def test_a_ratio_is_the_median_of_the_runs_and_comes_with_its_range():
    runs = iter({"speedup": ratio, "solver": "DAQP"} for ratio in (4.0, 9.0, 5.0))
    assert typical(lambda: next(runs), 3) == {
        "speedup": 5.0,
        "solver": "DAQP",
        "range": {"speedup": (4.0, 9.0)},
    }


def test_a_flag_and_a_count_keep_their_types():
    found = typical(lambda: {"kept_tracking": True, "cycles": 3000}, 2)
    assert (type(found["kept_tracking"]), type(found["cycles"])) == (bool, int)
