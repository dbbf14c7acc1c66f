"""The main job, top to bottom."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..case import SIDES, Assembly, Case, CaseError
from ..case.case import checked_copy
from ..case.sections import DEPTH_WORDS, DEPTHS, Depth
from ..fatigue import LifeModel, damage, error_band
from ..reliability import DN, Series
from ..reliability.dn import ETA_SHARE
from ..xray import Inspected, inspect
from .cautions import cautions
from .cycling import Settled
from .global_model import GLOBAL, solve_global
from .inspection import ball_findings, inspection_summary
from .joints import Joints
from .lives import Lives
from .result import ErrorBands, JointLife, PackageLife, ResidualLife, Result, SolveCheck
from .running import Progress, Run
from .setting import models_of


@dataclass(frozen=True)
class Evidence:
    """What stands behind a result, for its fields and its report."""

    part: Inspected
    joints: Joints
    models: dict[str, LifeModel]
    lives: Lives

    @property
    def assembly(self) -> Assembly:
        return self.part.assembly


def resolve(case: Case) -> Inspected:
    """All that can be known without meshing. Raises CaseError."""
    part = inspect(case)
    if case.life.model not in (models := models_of(case, part.assembly)):
        raise CaseError(
            f"life.model: {case.life.model!r} does not apply to {case.balls.alloy!r}. Choose from: {', '.join(models)}"
        )
    return part


def analyze(case: Case, *, progress: Progress | None = None, threads: int | None = None, cache: bool = True) -> Result:
    """Solve a case, and give the life of its package and of each joint. Prints nothing, and writes only to the cache.

    ``progress(what, share_done)`` is called as the work goes on, from any of the ``threads`` but never from two at
    once. Raises CaseError for bad input, before any meshing, and SolveError when a model cannot be meshed or solved.
    """
    return solve(resolve(checked_copy(case)), Run.of(progress, threads, cache))


def solve(part: Inspected, run: Run) -> Result:
    case, models = part.case, models_of(part.case, part.assembly)
    headline = models[case.life.model]
    joints, by_depth = solve_joints(part, run, depths=[at for at in DEPTHS if part.assumed_depth not in (None, at)])
    by_model = {name: joints.spread(model) for name, model in models.items()}
    evidence = Evidence(part, joints, models, by_model[case.life.model])
    package = _package_life(evidence.lives, by_model)
    if part.assumed_depth:
        means = {at: by_depth.get(at, joints).spread(headline).package.moments()[0] for at in DEPTHS}
        package = replace(package, mean_cycles_by_depth=means)
    error = _error(case, evidence, package)
    result = Result(
        name=case.name,
        critical_ball=joints.weakest(joints.lives(headline)).name,
        life_model=case.life.model,
        warnings=[],
        package=package,
        residual=_residual_life(case, evidence, package.mean_cycles),
        error=error,
        inspection=inspection_summary(part),
        solves=_solve_checks(joints, *by_depth.values()),
        joints=_joint_lives(case, evidence, error),
        case=case,
        _evidence=evidence,
    )
    return replace(result, warnings=list(cautions(result, evidence)))


def solve_joints(
    part: Inspected, run: Run, plan: Settled | None = None, depths: Iterable[Depth] = ()
) -> tuple[Joints, dict[Depth, Joints]]:
    """The part as built, and with its voids of unknown depth at each of these."""
    case, active = part.case, part.emission.active if part.emission else []
    headline = models_of(case, part.assembly)[case.life.model]
    elsewhere = {at: part.assembly.at_depth(at) for at in depths}
    with run.working():
        joints = Joints(case, solve_global(case, part.assembly, run, plan), headline, active, run)
        return joints, {at: joints.with_voids_of(other, f" {DEPTH_WORDS[at]}") for at, other in elsewhere.items()}


def _error(case: Case, evidence: Evidence, package: PackageLife) -> ErrorBands | None:
    band = error_band(evidence.assembly.materials[evidence.assembly.alloy], case.life.model)
    if band is None:
        return None
    age, gamma, lives = case.service.age_cycles, case.service.gamma, evidence.lives
    # A residual life does not scale with the life, since the age stays what it is.
    low, high = (Series(factor * lives.means, lives.joint_cv) for factor in (band.low, band.high))
    return ErrorBands(
        band.tests,
        band.typical,
        band.low,
        band.high,
        **{
            key: [factor * getattr(package, key) for factor in (band.low, band.high)]
            for key in ("mean_cycles", "b1_cycles", "eta_cycles")
        },
        residual_mean_cycles=sorted([low.mean_residual(age), high.mean_residual(age)]),
        residual_gamma_cycles=sorted([low.gamma_residual(age, gamma), high.gamma_residual(age, gamma)]),
    )


def _package_life(lives: Lives, by_model: dict[str, Lives]) -> PackageLife:
    mean, cv = lives.package.moments()
    sound_mean = lives.sound_package.moments()[0]
    return PackageLife(
        mean_cycles=mean,
        cv=cv,
        b1_cycles=lives.package.quantile(0.01),
        eta_cycles=lives.package.quantile(ETA_SHARE),
        mean_cycles_by_model={name: other.package.moments()[0] for name, other in by_model.items()},
        void_free_mean_cycles=sound_mean,
        life_ratio=mean / sound_mean,
        joint_cv=lives.joint_cv,
    )


def _residual_life(case: Case, evidence: Evidence, mean_cycles: float) -> ResidualLife:
    age, gamma, package = case.service.age_cycles, case.service.gamma, evidence.lives.package
    return ResidualLife(
        age_cycles=age,
        damage=damage([(age, mean_cycles)], evidence.models[case.life.model].m),
        survival=float(package.survival(age)),
        mean_cycles=package.mean_residual(age),
        gamma=gamma,
        gamma_cycles=package.gamma_residual(age, gamma),
    )


def _joint_lives(case: Case, evidence: Evidence, error: ErrorBands | None) -> list[JointLife]:
    joints, lives, model = evidence.joints, evidence.lives, evidence.models[case.life.model]
    age, gamma = case.service.age_cycles, case.service.gamma
    layers, sides = joints.measures(), joints.lives(model).argmin(axis=1)
    unit = DN(1.0, lives.joint_cv)
    b1, eta = unit.quantile(0.01), unit.quantile(ETA_SHARE)
    # Mirror images share a life, and so its residuals.
    residuals = {
        mean: (mean * unit.mean_residual(age / mean), mean * unit.gamma_residual(age / mean, gamma))
        for mean in set(lives.means.tolist())
    }
    rows = []
    for index, (ball, side) in enumerate(zip(joints.balls, sides, strict=True)):
        joint, mean = evidence.assembly.joint(ball), float(lives.means[index])
        rows.append(
            JointLife(
                **ball_findings(evidence.part, ball),
                analysis="local" if ball in joints.local else "estimated" if joint.voids else "global",
                side=SIDES[side],
                crack_path_share=float(joints.crack_path_shares[index, side]),
                strain_range=float(layers.strain_range[index, side]),
                normal_strain_range=float(layers.normal_range[index, side]),
                shear_strain_range=float(layers.shear_range[index, side]),
                creep_strain=float(layers.creep_strain[index, side]),
                creep_energy_mpa=float(layers.creep_energy_mpa[index, side]),
                mean_cycles=mean,
                low_mean_cycles=error.low_factor * mean if error else None,
                high_mean_cycles=error.high_factor * mean if error else None,
                life_ratio=mean / float(lives.sound_means[index]),
                b1_cycles=mean * b1,
                eta_cycles=mean * eta,
                damage=damage([(age, mean)], model.m),
                residual_mean_cycles=residuals[mean][0],
                residual_gamma_cycles=residuals[mean][1],
            )
        )
    return rows


def _solve_checks(joints: Joints, *others: Joints) -> list[SolveCheck]:
    def check(name: str, settled: Settled, *forces_n: np.ndarray) -> SolveCheck:
        peaks = (float(np.linalg.norm(force, axis=1).max()) for force in forces_n)
        nodes, steps = len(settled.hot_u), len(settled.times_s) - 1
        return SolveCheck(name, nodes, settled.shapes, settled.cycles, steps, settled.change, *peaks)

    checks = [check(GLOBAL, joints.whole.settled)]
    solutions = (local for own in (joints, *others) for local in (*own.sound_solutions.values(), *own.local.values()))
    for local in {local.name: local for local in solutions}.values():
        forces_n = [local.settled.shear_force_n[:, 0]]
        if not local.joint.voids:
            forces_n.append(joints.whole.shear_force_n(local.ball))
        checks.append(check(local.name, local.settled, *forces_n))
    return checks
