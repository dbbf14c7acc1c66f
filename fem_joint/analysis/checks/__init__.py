"""How far a life moves with the solver's settings and with the assumed inputs."""
