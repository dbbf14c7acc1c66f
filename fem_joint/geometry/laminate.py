"""One orthotropic material that stands for a board's layers of copper and laminate."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from ..case.sections.board import Board
from ..materials import Material, Source
from ..materials.library import is_from_library
from ..materials.properties import Table, knots

STACK_UP = "board stack-up"
# Components in Mandel notation. All layers have the same in-plane strains and the same out-of-plane stresses.
_IN_PLANE, _OUT_OF_PLANE = [0, 1, 5], [2, 3, 4]
# A larger relative error in the averaged bending stiffness gives a warning.
_BENDING_TOLERANCE = 0.15
# A larger offset of the neutral axis, as a share of the thickness, gives a warning.
_NEUTRAL_AXIS_TOLERANCE = 0.03
# A typical board has four layers of 35 µm copper, each with 50% coverage.
_TYPICAL_COPPER_MM = 0.07
# The bounds on copper's share of the volume, since a thick board has more copper and a thin one less.
_TYPICAL_COPPER_SHARES = (0.04, 0.12)
Plies = list[tuple[Material, float]]


def plies_of(board: Board, materials: Mapping[str, Material]) -> Plies:
    """The board's plies in order, as (material, thickness in mm).

    A layer with partial coverage becomes a thinner ply of its material, between two plies of the board's laminate.
    """
    plies = []
    for layer in board.stack_up():
        laminate = (materials[board.material], layer.thickness_mm * (1 - layer.coverage) / 2)
        plies += [laminate, (materials[layer.material], layer.thickness_mm * layer.coverage), laminate]
    return [ply for ply in plies if ply[1] > 0]


def homogenised(plies: Plies) -> Material:
    """The orthotropic material that stretches and expands as these plies do together (Backus's average).

    Its constants are tables over the temperatures at which every ply is valid. Heat is conducted by the plies in
    parallel along the board, and in series through it.
    """
    distinct = [
        material
        for index, (material, _) in enumerate(plies)
        if all(material != earlier for earlier, _ in plies[:index])
    ]
    shares = np.array([sum(mm for ply_material, mm in plies if ply_material == material) for material in distinct])
    shares /= shares.sum()
    properties = [prop for material in distinct for prop in material.properties().values()]
    knots_c = {float(t_c) for prop in properties for t_c in knots(prop, -200, 300)}
    rows = {}
    for t_c in sorted({*map(float, range(-200, 301, 20)), *knots_c}):
        with suppress(ValueError):
            for material in distinct:
                material.check_between(t_c, t_c)
            rows[t_c] = _averaged_constants(distinct, shares, t_c)
    keys = {key: Table(t_c=list(rows), values=[row[key] for row in rows.values()]) for key in next(iter(rows.values()))}
    heat = {}
    if all(material.conductivity_w_mk for material in distinct):
        in_plane, _, through = np.array([material.conductivities_w_mk() for material in distinct]).T
        heat = {
            "conductivity_w_mk": float(shares @ in_plane),
            "conductivity_z_w_mk": float(1 / (shares @ (1 / through))),
        }
    source = Source(constants=[*keys, *heat], mark="U", text="Averaged over the layers that the case gives")
    return Material.model_validate({**keys, **heat, "sources": [source]})


def typical_copper_share(board_mm: float) -> float:
    """Copper's share of the volume of a typical board of this thickness."""
    return float(np.clip(_TYPICAL_COPPER_MM / board_mm, *_TYPICAL_COPPER_SHARES))


def with_typical_copper(laminate: Material, copper: Material, board_mm: float) -> Material:
    """The material of a board that has no stack-up: its unclad laminate with a typical share of copper.

    A constant that the case gives for the laminate is taken to be the finished board's, and is not changed.
    """
    share = typical_copper_share(board_mm)
    average = homogenised([(laminate, 1 - share), (copper, share)])
    given_sources = [source for source in laminate.sources if not is_from_library(source)]
    given = {key for source in given_sources for key in source.constants}
    # A constant along y follows the one along x unless the laminate has both.
    averaged = {
        key: getattr(average, key)
        for key in average.sources[0].constants
        if key not in given and getattr(laminate, key) is not None
    }
    text = f"Averaged over the laminate and a typical {share:.1%} of copper"
    sources = [Source(constants=list(averaged), mark="T", text=text), *given_sources]
    return laminate.model_copy(update={**averaged, "unclad": False, "sources": sources})


def bending_warning(plies: Plies) -> str | None:
    """A warning if the real stack-up bends unlike its average, which ignores where the copper lies.

    With A, B, D = ∫ E (1, z, z²) dz over a unit thickness about the mid-plane, the neutral axis is at B/A, and the
    bending stiffness is 12 (D - B²/A)/A times the average's.
    """
    moduli = np.array([material.modulus_mpa(25) for material, _ in plies])
    z = np.cumsum([0, *(mm for _, mm in plies)])
    extension, coupling, bending = (moduli @ np.diff((z / z[-1] - 0.5) ** power) / power for power in (1, 2, 3))
    stiffness_ratio = 12 * (bending - coupling**2 / extension) / extension
    faults = []
    if abs(stiffness_ratio - 1) > _BENDING_TOLERANCE:
        faults.append(f"is {stiffness_ratio:.2f} times as stiff in bending")
    if abs(coupling / extension) > _NEUTRAL_AXIS_TOLERANCE:
        faults.append("is lopsided, so that it warps by itself")
    if not faults:
        return None
    return f"The board is modelled as the average of its layers, but the real one {' and '.join(faults)}."


def _averaged_constants(materials: list[Material], shares: np.ndarray, t_c: float) -> dict[str, float]:
    """The engineering constants of the layered material at one temperature, by their keys in a `Material`.

    ``shares`` (materials,) are fractions of the thickness, and <> is the mean weighted by them. Each stiffness C is
    split into in-plane (i) and out-of-plane (o) blocks, with the coupling K = C_io C_oo⁻¹ and the plane-stress
    stiffness Q = C_ii - K C_oi. The averaged compliance S and expansion ᾱ are::

        S_ii = <Q>⁻¹,  S_io = -S_ii <K>,  S_oo = <C_oo⁻¹> + <K>ᵀ S_ii <K>
        ᾱ_i = S_ii <Q α_i>,  ᾱ_o = <α_o - Kᵀ (ᾱ_i - α_i)>
    """
    stiffness = np.array([material.stiffness_mpa(t_c) for material in materials])
    cte = np.array([material.thermal_strain(t_c - 5e-4, t_c + 5e-4) * 1e9 for material in materials])[..., None]
    compliance_out = np.linalg.inv(stiffness[:, _OUT_OF_PLANE][:, :, _OUT_OF_PLANE])
    coupling = stiffness[:, _IN_PLANE][:, :, _OUT_OF_PLANE] @ compliance_out
    plane_stress = stiffness[:, _IN_PLANE][:, :, _IN_PLANE] - coupling @ stiffness[:, _OUT_OF_PLANE][:, :, _IN_PLANE]

    def mean(values: np.ndarray) -> np.ndarray:
        return np.tensordot(shares, values, 1)

    mean_compliance, mean_coupling = np.linalg.inv(mean(plane_stress)), mean(coupling)
    cte_in = mean_compliance @ mean(plane_stress @ cte[:, _IN_PLANE])
    cte_out = mean(cte[:, _OUT_OF_PLANE] - coupling.mT @ (cte_in - cte[:, _IN_PLANE]))
    compliance_mixed = -mean_compliance @ mean_coupling
    compliance_normal = mean(compliance_out) + mean_coupling.T @ mean_compliance @ mean_coupling
    constants = {
        "e_mpa": 1 / mean_compliance[0, 0],
        "e_y_mpa": 1 / mean_compliance[1, 1],
        "e_z_mpa": 1 / compliance_normal[0, 0],
        "g_xy_mpa": 0.5 / mean_compliance[2, 2],
        "g_yz_mpa": 0.5 / compliance_normal[1, 1],
        "g_xz_mpa": 0.5 / compliance_normal[2, 2],
        "poisson": -mean_compliance[0, 1] / mean_compliance[0, 0],
        "poisson_xz": -compliance_mixed[0, 0] / mean_compliance[0, 0],
        "poisson_yz": -compliance_mixed[1, 0] / mean_compliance[1, 1],
        "cte_ppm": cte_in[0, 0],
        "cte_y_ppm": cte_in[1, 0],
        "cte_z_ppm": cte_out[0, 0],
    }
    return {key: float(f"{value:.7g}") for key, value in constants.items()}
