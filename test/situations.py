"""Made-up values for the stages, so that each can be tested with no flight."""

from dataclasses import replace
from functools import cache

import numpy as np

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.estimation.estimator import Estimator
from mrav_nmpc_ros.estimation.screening.inbox import Inbox
from mrav_nmpc_ros.guidance.task import Horizon
from mrav_nmpc_ros.model.rotations import tilt
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.safety.guard import Situation
from mrav_nmpc_ros.safety.phases import Phase, State

NOW_S = 10.0
_load = cache(mrav.load_config)


def hover_estimate(config, time_s=NOW_S, silent_s=None, **changes):
    """At 2 m. `silent_s` gives the age of some streams' newest samples."""
    estimate = Estimator(config, Inbox(config)).start_flight(time_s, in_air=True)
    for name in ("pose", "gyro"):
        getattr(estimate, name).stamp_s = time_s - (silent_s or {}).get(name, 0.0)
    arrays = {k: np.array(v, float) for k, v in changes.items() if isinstance(v, list)}
    estimate = estimate._replace(**{"position_m": np.array([0.0, 0, 2]), **changes, **arrays})
    return estimate._replace(
        airborne=True,
        tilt_rad=tilt(estimate.quaternion),
        last_rate_rad_s=estimate.body_rate_rad_s.tolist(),
        last_pose=[*estimate.position_m, *estimate.quaternion],
    )


def situation(phase=Phase.HOLDING, vehicle="quadrotor", overrides=None, now_s=NOW_S, **changes):
    """`changes` are to the estimate."""
    config = _load(vehicle).with_overrides(overrides or {})
    estimate = hover_estimate(config, now_s, **changes)
    horizon = Horizon(np.tile(rows.at_rest([0, 0, 2]), (11, 1)), has_joined=True)
    state = State(phase, "a reason", since_s=NOW_S)
    return Situation(config, state, estimate, horizon=horizon, now_s=now_s)


def with_state(seen, **changes):
    return seen._replace(state=replace(seen.state, **changes))
