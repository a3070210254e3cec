from mrav_nmpc_ros.diagnosis.set_up.mistakes import either


def test_causes_that_share_a_mend_give_it_once():
    texts = ["a: wire it", "b: turn it", "c: wire it", "a: wire it"]
    assert either(texts) == "a, or c: wire it; or else b: turn it"
