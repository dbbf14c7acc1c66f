"""The modes into which the fast solver splits a local model's boundary motion."""

import numpy as np

from fem_joint.solver.stepping.prescribed_motion import PrescribedMotion


def test_a_motion_that_drifts_through_many_shapes_is_rebuilt_from_orthonormal_modes():
    random = np.random.default_rng(1)
    points, is_prescribed = random.random((60, 3)), np.ones((60, 3), dtype=bool)
    shapes, modes = random.normal(size=(20, 180)), PrescribedMotion(points, is_prescribed)
    for time in np.linspace(0, 3, 300):
        motion = 100 * shapes[0] + np.sin(np.arange(20) * time) @ shapes
        rigid, amplitudes = modes.split(motion)
        rebuilt = rigid[is_prescribed] + amplitudes @ modes.modes
        assert np.linalg.norm(rebuilt - motion) < 1e-3 * np.linalg.norm(motion)
    assert abs(modes.modes @ modes.modes.T - np.eye(len(modes.modes))).max() < 1e-12
