"""Implicit time integration through ramps and dwells, with the step length controlled by an error estimate."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...errors import SolveError
from ...runtime.parallel import raise_if_cancelled
from ..body import Body
from ..creep.radial_return import Celsius
from ..elements.kernels import compiled
from ..errors import NotConverged
from .newton import Newton
from .step import EquilibriumSolver, Step, StepSolution

# The largest change of temperature in one step.
_MAX_STEP_K = 40.0
# The largest ratio of one step's length to the last.
_MAX_GROWTH = 2.5
# Equilibrium is solved at least this tightly, however loose the tolerance on the time steps.
_MAX_EQUILIBRIUM_TOLERANCE = 0.008
# After this many attempted steps in one segment, the next rejected step ends the solve.
_MAX_STEPS_IN_SEGMENT = 2000
# The solve fails if a step must be cut back below this fraction of its segment.
_MIN_STEP_FRACTION = 1e-9
# Errors are measured against the largest strain so far, but at least against this.
_MIN_STRAIN_SCALE = 1e-3


@dataclass(frozen=True)
class LoadSegment:
    """A ramp or a dwell: the temperature changes linearly to ``to_c`` in ``seconds``.

    ``step_ends`` are the times at which steps must end, as rising fractions of the segment, of which the last is 1.
    """

    seconds: float
    to_c: float
    step_ends: Sequence[float] = ()


@dataclass(frozen=True)
class Loads:
    """The boundary conditions and loads of an analysis."""

    stress_free_c: float
    """The initial ambient temperature, at which the thermal strain is zero."""
    prescribed_dofs: np.ndarray
    """A mask (nodes, 3) of the degrees of freedom whose displacement is prescribed."""
    motion: Callable[[float], np.ndarray] | None = None
    """Maps the time in s to those displacements in mm, in the order of the mask. None means zero."""
    forces: np.ndarray | None = None
    """Constant nodal forces, (nodes, 3) in N."""
    warmer_k: Callable[[float], np.ndarray] | None = None
    """Maps the ambient temperature to each node's rise above it, (nodes,). The body must allow such a field."""


@dataclass(frozen=True)
class State(StepSolution):
    """The solution at the end of a step, with its time, temperature and creep rate (creeping points, 6) in 1/s."""

    time_s: float
    t_c: float
    creep_rate: np.ndarray

    def without_fields(self) -> "State":
        """Return a copy without the points' fields. The next cycle's initial guess needs only time and unknowns."""
        none = np.empty(0)
        return replace(self, mechanical_strain=none, stress=none, creep_strain=none, hardening=none, creep_rate=none)


class Stepper:
    """Carries a body through time by the two-step backward formula (BDF2), which is implicit and second order.

    With w the ratio of this step to the last::

        ε_cr,n+1 = ε_cr,n + w²/(1 + 2w) (ε_cr,n - ε_cr,n-1) + (1 + w)/(1 + 2w) Δt rate(σ_n+1, T_n+1)

    A segment's first step has w = 0: backward Euler. A step's error is its creep increment less the trapezoid of its
    two creep rates, as a root mean square over the creeping volume, relative to the largest strain so far.
    """

    def __init__(
        self,
        body: Body,
        loads: Loads,
        tolerance: float,
        solver: EquilibriumSolver | None = None,
    ) -> None:
        """``solver`` finds the equilibrium in each step. By default it is `Newton`."""
        self.body, self._loads, self._tolerance = body, loads, tolerance
        self._solver = solver or Newton(body, loads.prescribed_dofs)
        self._forces = None if loads.forces is None else body.ties.T @ loads.forces
        zero, u = np.zeros((len(body.creep_volumes), 6)), np.zeros((body.node_count, 3))
        self.state = State(
            u.view, self._solver.initial_unknowns, zero, zero, zero, zero[:, 0].copy(), 0.0, loads.stress_free_c, zero
        )
        self._strain_scale = _MIN_STRAIN_SCALE
        self._stress_free_c = self._field_c(loads.stress_free_c)

    @property
    def basis_size(self) -> int | None:
        """The number of basis vectors so far, or None with the full solver."""
        return self._solver.basis_size

    @property
    def basis_vectors(self) -> np.ndarray | None:
        """The fast solver's basis (size, nodes × 3). Without a motion, a state's u is its first unknowns times this."""
        return self._solver.basis_vectors

    def load_at_once(self) -> State:
        """Apply the loads of this instant elastically."""
        self.state = self._step(None, 0.0, self.state.t_c, self.state.unknowns)
        return self.state

    def run(self, segment: LoadSegment, previous_pass: Sequence[State] = ()) -> Iterator[State]:
        """Integrate through a load segment, and yield the state after each accepted step.

        ``previous_pass`` holds the start and the steps of the same segment in an earlier cycle. Its step lengths and
        displacement increments are then the first guess. Raises `SolveError` if no step length converges.
        """
        start, previous = self.state, None
        previous_pass_at = dict(zip(time_fractions(previous_pass), previous_pass, strict=True))
        step_schedule = list(previous_pass_at)[1:] or segment.step_ends
        max_length = min(1.0, _MAX_STEP_K / max(abs(segment.to_c - start.t_c), 1e-9))
        length = max_length if step_schedule else max_length / 4
        # Times and step lengths are fractions of the segment.
        fraction, attempts = 0.0, 0
        for scheduled_end in step_schedule or [1.0]:
            while fraction < scheduled_end:
                substeps = math.ceil((scheduled_end - fraction) / length - 1e-6)
                to_fraction = scheduled_end if substeps <= 1 else fraction + (scheduled_end - fraction) / substeps
                seconds = (to_fraction - fraction) * segment.seconds
                t_c = start.t_c + to_fraction * (segment.to_c - start.t_c)
                guess = self._guess(
                    previous, seconds, previous_pass_at.get(fraction), previous_pass_at.get(to_fraction)
                )
                try:
                    state = self._step(previous, seconds, t_c, guess)
                    error = self._error(state, seconds) / self._tolerance
                    failure_reason = "the creep error stays above its tolerance"
                except NotConverged as failure:
                    error, failure_reason = math.inf, str(failure)
                factor = (0.8 / max(error, 1e-6)) ** (1 / 2 if previous is None else 1 / 3)
                length = min(max_length, (to_fraction - fraction) * min(_MAX_GROWTH, max(0.2, factor)))
                attempts += 1
                # A scheduled step may have a larger error, so that successive cycles keep the same steps.
                if error <= (3.0 if step_schedule else 1.5):
                    previous, self.state, fraction = self.state, state, to_fraction
                    rms_strain = self._rms_equivalent(state.mechanical_strain)
                    self._strain_scale = max(self._strain_scale, rms_strain)
                    length = max_length if step_schedule and fraction == scheduled_end else length
                    yield state
                elif length < _MIN_STEP_FRACTION or attempts > _MAX_STEPS_IN_SEGMENT:
                    raise SolveError(
                        f"{failure_reason} at {self.state.time_s / 60:.4g} min and {self.state.t_c:.4g} °C, "
                        f"even with a step of {seconds:.2g} s"
                    )

    def _guess(
        self, previous: State | None, seconds: float, pass_start: State | None, pass_end: State | None
    ) -> np.ndarray:
        """Predict the unknowns from the same step of the previous pass, or else by linear extrapolation."""
        current = self.state
        if pass_start is not None and pass_end is not None:
            return current.unknowns + (pass_end.unknowns - pass_start.unknowns)
        if previous is None:
            return current.unknowns
        return current.unknowns + (current.unknowns - previous.unknowns) * seconds / (current.time_s - previous.time_s)

    def _step(self, previous: State | None, seconds: float, t_c: float, guess: np.ndarray) -> State:
        """Solve one BDF2 step from the current state, or a backward-Euler step if there is no ``previous`` state."""
        current, loads = self.state, self._loads
        creep_strain, hardening, implicit_s = current.creep_strain, current.hardening, seconds
        if previous is not None:
            ratio = seconds / (current.time_s - previous.time_s)
            history_weight = ratio**2 / (1 + 2 * ratio)
            creep_strain = creep_strain + history_weight * (creep_strain - previous.creep_strain)
            hardening = hardening + history_weight * (hardening - previous.hardening)
            implicit_s *= (1 + ratio) / (1 + 2 * ratio)
        raise_if_cancelled()
        time_s = current.time_s + seconds
        field_c = self._field_c(t_c)
        motion = None if loads.motion is None else loads.motion(time_s)
        step = Step(field_c, self._stress_free_c, creep_strain, hardening, implicit_s, motion, self._forces)
        solution = self._solver.solve(step, guess, min(self._tolerance, _MAX_EQUILIBRIUM_TOLERANCE))
        rate = (solution.creep_strain - creep_strain) / (implicit_s or 1.0)
        return State(**vars(solution), time_s=time_s, t_c=t_c, creep_rate=rate)

    def _field_c(self, t_c: float) -> Celsius:
        """Return the body's temperature at this ambient one: one value, or (nodes,)."""
        return t_c if self._loads.warmer_k is None else t_c + self._loads.warmer_k(t_c)

    def _error(self, state: State, seconds: float) -> float:
        """Estimate the creep strain error of the step to this state, relative to the largest strain so far."""
        trapezoid = seconds / 2 * (self.state.creep_rate + state.creep_rate)
        return self._rms_equivalent(state.creep_strain - self.state.creep_strain - trapezoid) / self._strain_scale

    def _rms_equivalent(self, strain: np.ndarray) -> float:
        """Return the root mean square of the equivalent strain over the creeping volume."""
        volumes = self.body.creep_volumes
        return math.sqrt(2 / 3 * _deviator_squared(strain, volumes) / volumes.sum()) if len(volumes) else 0


@compiled
def _deviator_squared(tensors: np.ndarray, volumes: np.ndarray) -> float:
    """Return ∫ e:e dV, with e the deviator of ``tensors`` (points, 6)."""
    integral = 0.0
    for p in range(len(volumes)):
        mean, square = (tensors[p, 0] + tensors[p, 1] + tensors[p, 2]) * (1 / 3), 0.0
        for i in range(6):
            square += (tensors[p, i] - mean * (i < 3)) ** 2
        integral += volumes[p] * square
    return integral


def time_fractions(states: Sequence[State]) -> list[float]:
    """Return the times of these states as fractions of their span, from 0 to 1."""
    return [(state.time_s - states[0].time_s) / (states[-1].time_s - states[0].time_s) for state in states]
