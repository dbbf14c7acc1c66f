"""Which ball of the case each disc of a picture is."""
