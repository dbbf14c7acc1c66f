"""Solves a study's points, in a child process of a Dask worker.

A worker runs tasks in threads, which cannot be stopped and do not isolate a crash. So it hands each point to a
process, which it can kill and restart.
"""

import os
import re
from typing import Any

from ..analysis import Result, resolve, solve
from ..analysis.pipeline import solve_joints
from ..analysis.results.attachments import attachments_of
from ..errors import CaseError, SolveError
from ..reliability.systems import Tabulated
from ..runtime.context import running
from ..runtime.scratch import temporary_folder
from .packed_case import unpacked
from .worker import BETWEEN_WARNINGS, Job, Outcome


def outcome_of(job: Job) -> Outcome:
    """Solve a job. Any failure becomes the outcome's reason."""
    with temporary_folder() as folder:
        try:
            with running(threads=job.threads, cache=job.cache) as run:
                if job.shared:
                    run.solutions.load(job.shared)
                part = resolve(unpacked(job.keys, job.contents, folder), run)
                if job.is_design:
                    with run.solving() as design_run:
                        solve_joints(part, design_run)
                    return Outcome(shared=run.solutions.dumps())
                result = solve(part, run)
            return Outcome(figures=_figures(result) | (_curves(result) if job.with_curves else {}))
        except (CaseError, SolveError) as error:
            # The user knows a file by its name, and not by the folders that it was unpacked into.
            scratch_prefix = rf"{re.escape(os.path.realpath(folder))}.\w{{32}}(._)*."
            return Outcome(reason=re.sub(scratch_prefix, "", str(error)))
        except Exception as error:
            # A plugin may raise anything, and that must not stop the other points.
            return Outcome(reason=f"the solve raised {error!r}")


def _figures(result: Result) -> dict[str, Any]:
    """A point's cells in the table of results."""
    package, residual = result.package, result.mission.residual if result.mission else None
    figures = {
        "mean_cycles": package.mean_cycles,
        "b1_cycles": package.b1_cycles,
        "void_free_mean_cycles": package.void_free_mean_cycles,
        "life_ratio": package.life_ratio,
        "residual_mean_cycles": result.residual.mean_cycles,
        "critical_ball": result.critical_ball,
        "strain_range": result.joint(result.critical_ball).strain_range,
        "largest_void_area_fraction": max(joint.void_area_fraction for joint in result.joints),
        "ipc_defects": len(result.inspection.ipc_defects),
        "warnings": BETWEEN_WARNINGS.join(result.warnings),
    }
    return figures | ({"residual_mean_years": residual.mean_years} if residual else {})


def _curves(result: Result) -> dict[str, Any]:
    """A package's survival curves in cycles and in years, with their error bands, for use in a series system."""
    details = attachments_of(result).details
    assert details
    consumption, error = details.consumption, result.error
    in_service = consumption.in_service() if consumption and consumption.has_future else None
    return {
        "cycles_curve": Tabulated.times_of(details.lives.package),
        "years_curve": in_service and Tabulated.times_of(in_service),
        "mean_cycles_band": error and error.mean_cycles,
        "mean_years_band": result.mission and result.mission.residual and result.mission.residual.mean_years_band,
    }
