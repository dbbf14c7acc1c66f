"""A powered part's steady temperature rise above the air, in the global model and in a local one."""

import math

import numpy as np
from scipy import sparse
from scipy.special import i0e, i1e, k0e, k1e

from ...case.cycle import Power
from ...geometry import Assembly, Block
from ...meshing import Mesh
from ...solver.heat import steady_rise_k

# The offset from a face at which to test what lies on each side of it.
_PROBE_MM = 1e-4


def global_rise_k(power: Power, assembly: Assembly, mesh: Mesh, ties: sparse.csr_array) -> np.ndarray:
    """Solve steady conduction in the global model, and return each node's rise (nodes,) above the air.

    Each die is heated evenly. Every outer face is cooled, except those in the gap under the package. The board beyond
    the modelled piece cools its edges as a fin.
    """
    centers, heat_w_mm3 = mesh.points[mesh.cells].mean(axis=1), np.zeros(len(mesh.cells))
    dies = assembly.component.heated
    for die, watts in zip(dies, power.by_die(len(dies)), strict=True):
        heat_w_mm3[die.contains(centers)] = watts / np.prod(np.subtract(die.high_mm, die.low_mm))
    board, substrate = assembly.board, assembly.component.substrate
    # No air reaches the gap under the package, the space under a lid, or the middle plane between two parts.
    enclosed = [substrate.between("mask", "", board.high_mm[2], substrate.low_mm[2])]
    enclosed += [
        lid.between("lid", "", substrate.high_mm[2], lid.high_mm[2]) for lid in assembly.component.with_role("lid")
    ]
    cooled_faces = 2 if assembly.has_free_underside else 1
    if not assembly.has_free_underside:
        enclosed.append(board.between("board", "", board.low_mm[2] - board.thickness_mm, board.low_mm[2]))
    plates, convection_w_mm2k = [board, *assembly.backing], 1e-6 * power.convection_w_m2k
    in_plane_w_mmk = [1e-3 * assembly.materials[plate.material].conductivities_w_mk()[0] for plate in plates]
    sheet_w_k = sum(
        conductivity * plate.thickness_mm for conductivity, plate in zip(in_plane_w_mmk, plates, strict=True)
    )
    fin_per_mm = _fin_per_mm(board, power.board_mm, math.sqrt(cooled_faces * convection_w_mm2k / sheet_w_k))

    def film(middles: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """Return the film coefficient of faces with these centres and outward normals (faces, 3)."""
        outside = middles + _PROBE_MM * normals
        film_w_mm2k = convection_w_mm2k * ~np.any(
            [solid.contains(outside) for solid in (*assembly.solids, *enclosed)], axis=0
        )
        if not fin_per_mm:
            return film_w_mm2k
        for plate, conductivity in zip(plates, in_plane_w_mmk, strict=True):
            is_edge = (film_w_mm2k > 0) & (abs(normals[:, 2]) < 0.5) & plate.contains(middles - _PROBE_MM * normals)
            film_w_mm2k[is_edge] = conductivity * fin_per_mm
        return film_w_mm2k

    return steady_rise_k(mesh.points, mesh.cells, _conductivities_w_mmk(assembly, mesh), heat_w_mm3, film, ties=ties)


def local_rise_k(assembly: Assembly, mesh: Mesh, cut_nodes: np.ndarray, cut_rise_k: np.ndarray) -> np.ndarray:
    """Solve conduction again in a local model from the rise on its cut faces, so that heat goes round voids."""
    given_k = np.full(len(mesh.points), np.nan)
    given_k[cut_nodes] = cut_rise_k
    return steady_rise_k(
        mesh.points, mesh.cells, _conductivities_w_mmk(assembly, mesh), np.zeros(len(mesh.cells)), given_k=given_k
    )


def _fin_per_mm(board: Block, board_side_mm: float, decay_per_mm: float) -> float:
    """Return -(dθ/dn)/θ at the modelled board's edge, with the rest as a ring-shaped fin of the same area.

    θ is the rise above the air, and ``decay_per_mm`` the fin parameter √(2h/kt).
    """
    width, depth, _ = np.subtract(board.high_mm, board.low_mm)
    inner_mm, outer_mm = math.sqrt(width * depth / math.pi), board_side_mm / math.sqrt(math.pi)
    if outer_mm <= inner_mm * (1 + 1e-9):
        return 0.0
    inner, outer = decay_per_mm * inner_mm, decay_per_mm * outer_mm
    reflection = k1e(outer) / i1e(outer) * math.exp(2 * (inner - outer))
    ratio = (k1e(inner) - reflection * i1e(inner)) / (k0e(inner) + reflection * i0e(inner))
    return float(decay_per_mm * ratio * math.pi * inner_mm / (width + depth))


def _conductivities_w_mmk(assembly: Assembly, mesh: Mesh) -> np.ndarray:
    per_m = [assembly.materials[region.material].conductivities_w_mk() for region in mesh.regions]
    return 1e-3 * np.array(per_m)[mesh.region_of]
