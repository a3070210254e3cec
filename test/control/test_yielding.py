import numpy as np
import pytest
from situations import NOW_S, hover_estimate

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.control.yielding import Yielding
from mrav_nmpc_ros.diagnosis.findings import Contact, Touch
from mrav_nmpc_ros.model.dynamics import NO_DISTURBANCE, WRENCH
from mrav_nmpc_ros.reference import rows

CONFIG = mrav.load_config("quadrotor")
LIMITS = np.array([2.0, 2.0, 2.0, 0.1, 0.1, 0.1])


def cancelled(contact, push, towards_m, duration_s=0.0):
    yielding, disturbance = Yielding(CONFIG.platform.weight_n), np.array(NO_DISTURBANCE)
    disturbance[WRENCH] = push
    estimate = hover_estimate(CONFIG, disturbance=disturbance)
    reference = rows.at_rest(estimate.position_m + towards_m)
    yielding.bounded(estimate, Touch(), reference)
    touch = Touch(contact, np.array(push), np.array(push), LIMITS)
    later = estimate._replace(time_s=NOW_S + duration_s)
    return yielding.bounded(later, touch, reference).disturbance[WRENCH]


def test_a_load_is_cancelled_in_full_and_a_knock_from_the_side_up_to_the_limit():
    planned = cancelled(Contact.TOUCHED, [6, 0, -5, 0.4, 0, 0], [0, 0, 0])
    assert planned == pytest.approx([2, 0, -5, 0.4, 0, 0])


def test_what_holds_it_is_cancelled_up_to_the_limit_and_less_while_the_push_stays_over_it():
    push, into_it_m = [0, 0, -3, 0.4, 0, 0], [0, 0, 0.03]
    assert cancelled(Contact.HELD, push, into_it_m) == pytest.approx([0, 0, -2, 0.1, 0, 0])
    assert -2 < cancelled(Contact.HELD, push, into_it_m, duration_s=0.1)[2] < -1


def test_it_does_not_lean_on_what_it_is_leaving():
    assert cancelled(Contact.HELD, [-1, 0, 0, 0, 0, 0], [-0.03, 0, 0]) == pytest.approx(0)
