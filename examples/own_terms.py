"""A limit and a cost of your own: a roof that comes down in flight, and a calmer ride."""

from typing import Any

import mrav_nmpc_ros as mrav

roof = mrav.Limit("roof", lambda node, p: node.position[2] - p[0], upper=0.0, parameters=[2.5])
calm = mrav.Cost("calm", lambda node, p: node.body_rate, weight=3.0)


def lower_the_roof(step: Any) -> None:
    step.pilot.set_term("roof", parameters=[2.5 if step.time_s < 1 else 0.7])


if __name__ == "__main__":
    config = mrav.load_config("quadrotor", {"reference.shape": "circle", "reference.duration": 4})
    flight = mrav.simulate(config, terms=[roof, calm], on_step=lower_the_roof)
    print(f"It is {flight.outcome} at a height of {flight.columns['z_m'][-1]:.2f} m.")
