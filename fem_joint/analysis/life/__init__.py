"""From damage measures to lives: the life models, the scatter, a measured test and the error band."""
