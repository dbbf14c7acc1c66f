"""A tiny package that adds to fem_joint. The tests install it."""

import json
import os
import signal
import time

import numpy as np

from fem_joint.plugins import CreepLaw, LifeModel


class TwoTerms(CreepLaw):
    a1: float
    n1: float
    a2: float = 0.0
    n2: float = 1.0
    c4: float

    def rate(self, stress_mpa, t_c):
        return (self.a1 * stress_mpa**self.n1 + self.a2 * stress_mpa**self.n2) * np.exp(-self.c4 / (t_c + 273.15))


class Mishap(CreepLaw):
    """A law that goes wrong in a chosen way."""

    does: str

    def rate(self, stress_mpa, t_c):
        if self.does == "hang":
            time.sleep(600)
        if self.does == "crash":
            os._exit(3)
        if self.does == "kill its worker":
            os.kill(os.getppid(), signal.SIGKILL)
            time.sleep(600)
        if self.does == "raise":
            raise ZeroDivisionError("by the law")
        return (np.nan if self.does == "diverge" else 1e-9) * stress_mpa**4


def plain_strain(solder, setting):
    return LifeModel("N = 10/Δε", lambda layer: 10 / layer.strain_range, 1.0, "package", "Made up")


def read_json(path, case):
    return [
        {"ball": ball, "area_fraction": share, "at": "package"} for ball, share in json.loads(path.read_text()).items()
    ]
