"""Set the free neck that fem_joint models beside frictionless contact of the solder with its tape or mask.

    python scripts/neck_contact.py [CYCLES]

It cycles the global model of a small tape part and of a small laminate part, with and without contact, and prints the
worst layer's creep strain with contact over that without, cycle by cycle. docs/validation.md quotes the result.
"""

import sys

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from fem_joint import Case
from fem_joint.analysis.models.global_model import global_problem
from fem_joint.geometry import Assembly
from fem_joint.geometry.blocks import SOLDER_REGIONS
from fem_joint.runtime.context import RunContext
from fem_joint.solver import Body, Loads, LoadSegment, Stepper

# The pressure for each mm of overlap: about ten times what it takes to widen the hole in a tape or a mask.
PENALTY_MPA_PER_MM = 200_000
SUBSTRATES = {
    "tape": {"material": "polyimide", "thickness_mm": 0.05},
    "laminate": {"material": "bt", "thickness_mm": 0.26},
}


def small_part(substrate):
    return Case(
        board={"thickness_mm": 1.6},
        package={
            "size_mm": 4,
            "substrate": substrate,
            "mold": {"thickness_mm": 0.7},
            "dies": [{"size_mm": 3.2, "thickness_mm": 0.3}],
        },
        balls={
            "alloy": "sac",
            "rows": 4,
            "columns": 4,
            "pitch_mm": 0.8,
            "diameter_mm": 0.46,
            "package_pad": {"diameter_mm": 0.3, "type": "smd"},
            "board_pad": {"diameter_mm": 0.3, "type": "nsmd"},
        },
        cycle={"low_c": -40, "high_c": 125, "ramp_min": 15, "dwell_min": 15},
        analysis={"mesh": "coarse"},
    )


class BodyWithContact(Body):
    """A body with springs that act in compression alone. ``overlap`` (springs, nodes × 3) gives their shortening."""

    def add_springs(self, overlap, n_per_mm):
        self.overlap, self.n_per_mm = overlap, n_per_mm

    def respond(self, u, *args, **keys):
        self.is_closed = self.overlap @ u.ravel() > 0
        response = super().respond(u, *args, **keys)
        response.forces[:] += self.spring_forces(u)
        return response

    def stiffness_times(self, tangents, u):
        return super().stiffness_times(tangents, u) + self.spring_forces(u)

    def spring_forces(self, u):
        return (self.overlap.T @ (self.n_per_mm * self.is_closed * (self.overlap @ u.ravel()))).reshape(-1, 3)


def body_with_contact(problem, assembly):
    """Join each node of solder on a neck's wall to the node of tape or mask at the same place, along the radius."""
    mesh = problem.mesh
    solder = np.unique(mesh.cells[mesh.select(*SOLDER_REGIONS)])
    others = np.setdiff1d(np.unique(mesh.cells[mesh.select("tape", "mask")]), solder)
    distance_mm, nearest = KDTree(mesh.points[solder]).query(mesh.points[others])
    cover, wall = others[distance_mm < 1e-9], solder[nearest[distance_mm < 1e-9]]
    centers_mm = assembly.layout.centers_mm
    ball = KDTree(centers_mm).query(mesh.points[wall, :2])[1]
    outward = np.column_stack([mesh.points[wall, :2] - centers_mm[ball], np.zeros(len(wall))])
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    relative = problem.ties[wall] - problem.ties[cover]
    overlap = sum(sparse.kron(sparse.diags_array(outward[:, axis]) @ relative, np.eye(3)[[axis]]) for axis in range(2))
    land = assembly.void_free_joint.land("package")
    area_mm2 = 2 * np.pi * land.wetted_mm * land.neck_mm * len(set(ball)) / len(wall)
    materials = [problem.materials[region.material] for region in mesh.regions]
    body = BodyWithContact(mesh.points, mesh.cells, materials, mesh.region_of, problem.ties, tiles=problem.tiles)
    body.add_springs(sparse.csr_array(overlap), PENALTY_MPA_PER_MM * area_mm2)
    return body


def creep_by_cycle(body, problem, cycles):
    """Yield the worst layer's creep strain in each cycle."""
    profile, layer_of = problem.profile, problem.averaging.layer_of
    stepper = Stepper(body, Loads(profile.stress_free_c, problem.prescribed_dofs), problem.options.step_tolerance)
    layer = 1 + np.repeat(layer_of[body.creeping], body.weights.shape[1])
    for segment in profile.lead_in():
        list(stepper.run(LoadSegment(*segment)))
    passes = [[] for _ in profile.segments()]
    for _ in range(cycles):
        passes = [
            [stepper.state, *stepper.run(LoadSegment(*segment), previous)]
            for segment, previous in zip(profile.segments(), passes, strict=True)
        ]
        creep = np.diff([state.creep_strain for states in passes for state in states], axis=0)
        path = np.sqrt(2 / 3 * (creep**2).sum(axis=-1)).sum(axis=0)
        yield (np.bincount(layer, path * body.creep_volumes)[1:] / np.bincount(layer, body.creep_volumes)[1:]).max()


def contact_over_free(kind, cycles):
    """Yield the ratio of creep strains in each cycle."""
    case = small_part(SUBSTRATES[kind])
    assembly = Assembly.of(case)
    problem = global_problem(case, assembly, RunContext())
    bodies = (problem.body, body_with_contact(problem, assembly))
    for free, with_contact in zip(*(creep_by_cycle(body, problem, cycles) for body in bodies), strict=True):
        yield with_contact / free


if __name__ == "__main__":
    for kind in SUBSTRATES:
        for number, ratio in enumerate(contact_over_free(kind, int(sys.argv[1]) if sys.argv[1:] else 6), 1):
            print(f"{kind}, cycle {number}: {ratio:.3f}", flush=True)
