"""How the vehicle gives way to a force, along world x, y and z. Off unless one of these is set."""

from mrav_nmpc_ros.parameters.parameter import vector

# fmt: off
PARAMETERS = (
    vector("mass", None, "kg", "The mass that it seems to have. If unset, its own. Less than half its own counts as half.", minimum=1e-3, maximum=1e5, broadcast=True, live=True),
    vector("damping", None, "N/(m/s)", "Against the velocity relative to the reference. If unset, critical damping, and at least 3 for each kg.", minimum=0, maximum=1e6, broadcast=True, live=True),
    vector("stiffness", None, "N/m", "Towards the reference. If unset or 0, the vehicle stays wherever it is led.", minimum=0, maximum=1e6, broadcast=True, live=True),
)
# fmt: on
