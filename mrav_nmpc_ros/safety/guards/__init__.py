"""One guard in each file. The table in `safety.reactions` names them."""
