"""The shape of one joint: its outline, its crack paths and its voids."""
