"""The default solver against the one in scikit-fem's forms, on whole parts."""

import pytest
from parts import FULL, MOLDED, QUICK, part, voids

from fem_joint import analyze

POWERED = {"cycle": {"low_c": 25, "high_c": 25, "ramp_min": 5, "dwell_min": 5, "power": {"watts": 0.4}}}


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [FULL | voids({"area_fraction": 0.2, "at": "package"}), FULL | MOLDED | POWERED | {"analysis.local": "none"}],
    ids=["4 x 4 with a void", "molded, in a power cycle"],
)
def test_layer_strains_agree_within_1_percent(changes, shared_solves):
    default, reference = (analyze(part(QUICK, changes, {"analysis.solver": name})) for name in ("fast", "scikit-fem"))
    assert [solve.shapes for solve in reference.solves] == [None] * len(default.solves)
    for measure in ("strain_range", "creep_strain"):
        assert default.to_pandas()[measure].tolist() == pytest.approx(reference.to_pandas()[measure].tolist(), rel=0.01)
