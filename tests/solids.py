"""Small quadratic meshes for solver tests, made with scikit-fem alone."""

import numpy as np
import skfem
from scipy.spatial import KDTree

from fem_joint.meshing.global_model.bricks import sweep, weld
from fem_joint.meshing.global_model.plan import grid_quads
from fem_joint.solver.elements.shape_functions import scalar_basis


def box(kind, x, y, z):
    """Points and cells in VTK's order on this grid; kind is "brick" or "tetra"."""
    x, y, z = (np.array(lines, dtype=float) for lines in (x, y, z))
    if kind == "brick":
        return weld(sweep(grid_quads(x, y), z))
    mesh = skfem.MeshTet2.from_mesh(skfem.MeshTet.init_tensor(x, y, z))
    return mesh.doflocs.T.copy(), mesh.dofs.element_dofs.T.copy()


def quarter_tube(kind, inner, outer, radial, around):
    """A slice of a thick tube in plane strain: points, cells, held dofs, and the forces of a unit pressure inside."""
    height = (outer - inner) / radial
    flat, cells = box(kind, np.linspace(inner, outer, radial + 1), np.linspace(0, np.pi / 2, around + 1), [0, height])
    radius, angle, z = flat.T
    points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), z])
    held = np.column_stack([np.isclose(angle, np.pi / 2), np.isclose(angle, 0), np.ones(len(z), dtype=bool)])

    # Pressure p on the bore does the work of the stress -p (r_o - r)/(r_o - r_i) I, plus a body force.
    basis, node_of = vector_basis(points, cells)

    @skfem.LinearForm
    def pressure(v, w):
        r = np.hypot(w.x[0], w.x[1])
        radial_v = (v[0] * w.x[0] + v[1] * w.x[1]) / r
        return (radial_v - (outer - r) * (v.grad[0, 0] + v.grad[1, 1])) / (outer - inner)

    forces = np.zeros_like(points)
    forces[node_of] = pressure.assemble(basis).reshape(-1, 3)
    forces[radius > inner + 1e-9] = 0
    return points, cells, held, forces


def revolved(section, across, along, around):
    """A quarter of a body of revolution in bricks, held on its two cuts. ``section`` maps the grid to (r, z)."""
    flat, cells = box("brick", across, np.linspace(0, np.pi / 2, around + 1), along)
    (radius, z), angle = section(flat[:, 0], flat[:, 2]), flat[:, 1]
    points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), z])
    return points, cells, np.column_stack([np.isclose(angle, np.pi / 2), np.isclose(angle, 0), z < -np.inf])


def hollow_sphere(inner, outer):
    """An eighth in three blocks of bricks: points, cells, held dofs, and the forces of a unit pressure inside."""
    flat, cells = box("brick", np.linspace(0, 1, 4), np.linspace(0, 1, 4), np.geomspace(inner, outer, 11))
    rays = np.column_stack([np.tan(flat[:, :2] * np.pi / 4), np.ones(len(flat))])
    block = flat[:, [2]] * rays / np.linalg.norm(rays, axis=1, keepdims=True)
    points, cells = weld(np.concatenate([np.roll(block, turn, axis=1)[cells] for turn in range(3)]))
    basis, node_of = vector_basis(points, cells)

    # As for the tube, by the divergence theorem.
    @skfem.LinearForm
    def pressure(v, w):
        r = np.linalg.norm(w.x, axis=0)
        return ((v * w.x).sum(axis=0) / r - (outer - r) * np.einsum("ii...", v.grad)) / (outer - inner)

    forces = np.zeros_like(points)
    forces[node_of] = pressure.assemble(basis).reshape(-1, 3)
    forces[np.linalg.norm(points, axis=1) > inner + 1e-3] = 0
    return points, cells, abs(points) < 1e-6, forces


def vector_basis(points, cells, intorder=5):
    """scikit-fem's displacement basis, and our node for each of its own."""
    scalar, _ = scalar_basis(points, cells)
    basis = skfem.Basis(scalar.mesh, skfem.ElementVector(scalar.elem), intorder=intorder)
    return basis, KDTree(points).query(basis.doflocs.T[::3])[1]


def point_positions(points, cells):
    """(elements, points, 3) of the solver's quadrature points."""
    return np.array(scalar_basis(points, cells)[0].global_coordinates()).transpose(1, 2, 0)


def von_mises(stress):
    deviator = stress - stress[..., :3].mean(axis=-1, keepdims=True) * np.array([1, 1, 1, 0, 0, 0])
    return np.sqrt(1.5 * (deviator**2).sum(axis=-1))
