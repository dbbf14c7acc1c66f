"""A radiograph to voids and flags: `locate` names the balls in it, and `measure` finds their voids."""
