"""Thermal cycling of a global or local model, until its damage per cycle has stabilized."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...case.cycle import Profile
from ...case.sections.analysis import Analysis
from ...errors import SolveError
from ...fatigue import Measures
from ...geometry import Joint
from ...materials.tensors import deviator
from ...meshing import Mesh
from ...runtime.context import TaskProgress
from ...solver import LoadSegment, State, Stepper, time_fractions

# The number of cycles that the progress display expects. It does not affect the solve.
_USUAL_CYCLES = 3
# Creep this small would take billions of cycles to matter, so the convergence test ignores its changes.
_NEGLIGIBLE_CREEP = 1e-9
# Damage measures are computed for this many points at a time, to stay in the processor's cache.
_BLOCK_POINTS = 512


@dataclass(frozen=True)
class StabilizedCycle:
    """The last thermal cycle of a model: the stabilized one, unless ``max_cycles`` was reached first."""

    times_s: np.ndarray
    """(instants,), counted from the stress-free start."""
    t_c: np.ndarray
    """(instants,), the temperature."""
    points: Measures
    """The damage measures at each creeping integration point."""
    layers: Measures
    """Their volume averages (joints, paths) over each crack path's layer."""
    cold_u: np.ndarray
    """(nodes, 3) displacements in mm at the end of the cold dwell, before ties are applied."""
    hot_u: np.ndarray
    """The same at the end of the hot dwell."""
    cold_von_mises_mpa: np.ndarray
    """(creeping points,), on reaching the cold end."""
    shear_force_n: np.ndarray
    """(instants, joints, 2) along x and y, through the modelled part of each joint."""
    shear_stress_mpa: np.ndarray
    """(instants, joints, paths, 2), the layer averages of xz and yz."""
    shear_strain: np.ndarray
    """The same for engineering shear strain."""
    cycles: int
    """The number of cycles that were solved."""
    change: float
    """The largest relative change in ``layers`` from the cycle before."""
    step_ends: list[list[float]]
    """For each ramp or dwell that was run, the fractions of it at which its time steps ended."""
    basis_size: int | None
    """The size of the fast solver's reduced basis, or None for the full solver."""


@dataclass(frozen=True)
class AveragingRegions:
    """The elements over which damage and shear force are averaged.

    Each array is (elements,), and negative for elements elsewhere. ``layer_of`` is ``paths`` × joint + crack path.
    ``body_of`` is the joint, in the solder between its layers and necks. ``body_mm`` is the height of that solder.
    """

    layer_of: np.ndarray
    body_of: np.ndarray
    body_mm: float
    paths: int

    @classmethod
    def of(cls, mesh: Mesh, joint: Joint, joint_of: np.ndarray | int) -> "AveragingRegions":
        paths = len(joint.crack_paths)
        in_layers = [mesh.select(path.region) for path in joint.crack_paths]
        layer_of = np.select(in_layers, [paths * joint_of + index for index in range(paths)], -1)
        (low_mm, high_mm), z_mm = joint.body_z_mm, mesh.points[mesh.cells, 2].mean(axis=1)
        in_body = mesh.select("solder") & (z_mm > low_mm) & (z_mm < high_mm)
        return cls(layer_of, np.where(in_body, joint_of, -1), high_mm - low_mm, paths)


def cycle_until_stabilized(
    stepper: Stepper,
    profile: Profile,
    options: Analysis,
    averaging: AveragingRegions,
    name: str,
    progress: TaskProgress,
    step_schedule: StabilizedCycle | None,
    on_step: Callable[[State], None],
) -> StabilizedCycle:
    """Repeat the thermal cycle until the layers change by no more than ``settle_tolerance``, or ``max_cycles``.

    With a ``step_schedule``, the model starts with that solution's time steps and runs no fewer cycles, so that the two
    can be compared. ``on_step`` is called with the state after each step.
    """
    integral = _volume_weights(stepper, averaging.layer_of)
    average = sparse.diags_array(1 / integral.sum(axis=1)) @ integral
    segments = [LoadSegment(*segment) for segment in profile.segments()]
    step_ends: list[list[float]] = []

    def run_segment(segment: LoadSegment, previous_pass: list[State]) -> list[State]:
        """Step through one ramp or dwell. ``previous_pass`` has its states in the cycle before."""
        states = [stepper.state]
        if step_schedule is not None and not previous_pass:
            segment = replace(segment, step_ends=step_schedule.step_ends[len(step_ends)])
        for state in stepper.run(segment, previous_pass):
            # Only the stepper needs the creep rate, and a large model's would take a quarter of the cycle's memory.
            states.append(replace(state, creep_rate=np.empty(0)))
            on_step(state)
            cycles_done = state.time_s / (60 * profile.period_min)
            progress(min(cycles_done / _USUAL_CYCLES, 1 - 0.25 / max(cycles_done, 1)))
        step_ends.append(time_fractions(states)[1:])
        return states

    passes: list[list[State]] = [[] for _ in segments]
    states: list[State]
    min_cycles = 2 if step_schedule is None else step_schedule.cycles
    previous, cycles, change = None, 0, np.inf
    try:
        for segment in profile.lead_in():
            run_segment(LoadSegment(*segment), [])
        while cycles < min_cycles or (change > options.settle_tolerance and cycles < options.max_cycles):
            cycles += 1
            passes, states = [[state.without_fields() for state in each] for each in passes], []
            passes = [
                run_segment(segment, previous_pass) for segment, previous_pass in zip(segments, passes, strict=True)
            ]
            states = [passes[0][0], *(state for segment_states in passes for state in segment_states[1:])]
            points = _measures_of(states)
            layers = Measures.from_table((average @ points.table()).reshape(-1, averaging.paths, 5))
            change = np.inf if previous is None else _relative_change(previous, layers)
            previous = layers
    except SolveError as error:
        raise SolveError(
            f"the {name} failed in cycle {max(cycles, 1)}: {error}. Check the units of the materials and the "
            "creep constants (per second, MPa), then try another mesh or a larger analysis.step_tolerance"
        ) from None
    progress(1.0)

    def weighted_shear(weights: sparse.csr_array, tensors: list[np.ndarray]) -> np.ndarray:
        """Return weighted sums (instants, regions, 2) of the xz and yz Mandel components."""
        return np.array([(weights @ instant)[:, [4, 3]] for instant in tensors])

    strain, stress = [state.mechanical_strain for state in states], [state.stress for state in states]
    # By virtual work, the integral of shear stress over a slab is the force through it times its thickness.
    force_n = weighted_shear(_volume_weights(stepper, averaging.body_of), stress) / np.sqrt(2) / averaging.body_mm
    shear_stress, shear_strain = (
        factor * weighted_shear(average, tensors).reshape(len(states), -1, averaging.paths, 2)
        for tensors, factor in ((stress, np.sqrt(0.5)), (strain, np.sqrt(2)))
    )
    t_c = np.array([state.t_c for state in states])
    coldest = np.flatnonzero(t_c < t_c.min() + 1e-9)
    return StabilizedCycle(
        times_s=np.array([state.time_s for state in states]),
        t_c=t_c,
        points=points,
        layers=layers,
        cold_u=states[coldest[-1]].u,
        hot_u=states[-1].u,
        cold_von_mises_mpa=np.sqrt(1.5) * np.linalg.norm(deviator(stress[coldest[0]]), axis=1),
        shear_force_n=force_n,
        shear_stress_mpa=shear_stress,
        shear_strain=shear_strain,
        cycles=cycles,
        change=change,
        step_ends=step_ends,
        basis_size=stepper.basis_size,
    )


def _measures_of(states: list[State]) -> Measures:
    """Return the measures at each creeping point over these instants, taken in blocks that fit the cache."""
    histories = [[getattr(state, key) for state in states] for key in ("mechanical_strain", "stress", "creep_strain")]
    blocks = [
        Measures.of_cycle(*(np.array([instant[low : low + _BLOCK_POINTS] for instant in each]) for each in histories))
        for low in range(0, len(states[0].stress) or 1, _BLOCK_POINTS)
    ]
    return Measures.from_table(np.concatenate([block.table() for block in blocks]))


def _volume_weights(stepper: Stepper, slab_of: np.ndarray) -> sparse.csr_array:
    """Return the volume in mm³ (slabs, creeping points) that each point contributes to each slab of elements."""
    body = stepper.body
    slab = np.repeat(slab_of[body.creeping], body.weights.shape[1])
    inside = np.flatnonzero(slab >= 0)
    return sparse.csr_array((body.creep_volumes[inside], (slab[inside], inside)), shape=(slab.max() + 1, len(slab)))


def _relative_change(previous: Measures, current: Measures) -> float:
    """The largest change in any layer, relative to the worst layer's damage."""
    strain_scale = max(current.strain_range.max(), 1e-9)
    creep_scale = max(current.creep_strain.max(), _NEGLIGIBLE_CREEP)
    return max(
        float(abs(current.strain_range - previous.strain_range).max() / strain_scale),
        float(abs(current.creep_strain - previous.creep_strain).max() / creep_scale),
    )
