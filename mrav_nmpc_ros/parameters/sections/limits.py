"""What the vehicle keeps within."""

from mrav_nmpc_ros.parameters.parameter import number

# fmt: off
PARAMETERS = (
    number("contact_force", None, "N", "The most that it pushes with against something that holds it, unless a reference asks for more. If unset, 15 % of its weight.", positive=True, live=True),
)
# fmt: on
