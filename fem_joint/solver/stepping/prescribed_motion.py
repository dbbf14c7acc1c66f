"""The split of prescribed displacements into a rigid-body motion and a few deformation modes."""

import numpy as np

# The deformation that the modes may miss, relative to the largest deformation so far.
_TOLERANCE = 3e-4


def rigid_motions(points: np.ndarray) -> np.ndarray:
    """Return the rigid-body modes (6, nodes, 3): three translations, then three rotations about the origin."""
    translations = [np.broadcast_to(axis, points.shape) for axis in np.eye(3)]
    return np.array(translations + [np.cross(axis, points) for axis in np.eye(3)])


def without_rigid_motion(points: np.ndarray, motion: np.ndarray) -> np.ndarray:
    """Return displacements (nodes, 3) at these points, less the rigid-body motion that fits them best."""
    rigid = rigid_motions(points).reshape(6, -1)
    return motion - (np.linalg.solve(rigid @ rigid.T, rigid @ motion.ravel()) @ rigid).reshape(-1, 3)


class PrescribedMotion:
    """A growing basis for the displacements of the prescribed degrees of freedom.

    ``modes`` (modes, prescribed dofs) are orthonormal. One is added whenever the others cannot represent a motion.
    """

    def __init__(self, points: np.ndarray, prescribed_dofs: np.ndarray) -> None:
        self._rigid = rigid_motions(points)
        self._prescribed_dofs, self._rigid_fit = prescribed_dofs, np.linalg.pinv(self._rigid[:, prescribed_dofs])
        self._largest_deformation = 0.0
        self.modes = np.empty((0, prescribed_dofs.sum()))

    def split(self, motion: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Split displacements (prescribed dofs,) into a rigid-body motion (nodes, 3) and the modes' amplitudes."""
        rigid = np.tensordot(motion @ self._rigid_fit, self._rigid, 1)
        deformation = motion - rigid[self._prescribed_dofs]
        self._largest_deformation = max(self._largest_deformation, float(np.linalg.norm(deformation)))
        remainder = deformation - (self.modes @ deformation) @ self.modes
        # Projected twice: after once, each new mode magnifies the last one's round-off until the motion is wrong.
        remainder -= (self.modes @ remainder) @ self.modes
        if (size := np.linalg.norm(remainder)) > _TOLERANCE * self._largest_deformation:
            self.modes = np.vstack([self.modes, remainder / size])
        return rigid, self.modes @ deformation
