"""The fixture's messages, under their PX4 names, for the release in $PX4_RELEASE."""

import os

import px4_fixture_msgs.msg as _all

for _name in sorted(name for name in dir(_all) if not name.startswith("_")):
    _kind, _, _since = _name.partition("From")
    if _since <= os.environ["PX4_RELEASE"].replace(".", ""):
        globals()[_kind] = getattr(_all, _name)
