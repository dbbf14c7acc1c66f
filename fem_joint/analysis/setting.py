"""The life models that apply to a part, with what they need to know of it."""

import numpy as np

from ..case import Assembly, Block, Case, CaseError
from ..case.cycle import Profile
from ..case.errors import blame
from ..fatigue import LifeModel, Setting, life_models


def headline_of(case: Case, assembly: Assembly, profile: Profile | None = None) -> LifeModel:
    if case.life.model not in (models := models_of(case, assembly, profile)):
        raise CaseError(
            f"life.model: {case.life.model!r} does not apply to {case.balls.alloy!r} in a cycle of "
            f"{case.cycle.in_words()}. Choose from: {', '.join(models)}"
        )
    return models[case.life.model]


def models_of(case: Case, assembly: Assembly, profile: Profile | None = None) -> dict[str, LifeModel]:
    """``profile`` has the joints' temperatures, where power makes them differ from the air's."""
    profile, joint = profile or case.cycle.profile(), assembly.sound_joint

    def shrinkage(block: Block) -> np.ndarray:
        return assembly.materials[block.material].thermal_strain(profile.low_c, profile.high_c)[:2]

    # The package expands as the mean of its parts, each weighted by its modulus and its volume.
    board, *parts = assembly.blocks
    volumes = np.array([np.prod(np.subtract(part.high_mm, part.low_mm)) for part in parts])
    if case.package.mold:
        volumes[1] -= volumes[2:].sum()
    mean_c = (profile.low_c + profile.high_c) / 2
    weights = volumes * [assembly.materials[part.material].modulus_mpa(mean_c) for part in parts]
    mismatch = shrinkage(board) - np.average([shrinkage(part) for part in parts], axis=0, weights=weights)
    slips_mm = np.linalg.norm(assembly.array.centers_mm * mismatch, axis=1, keepdims=True)
    setting = Setting(
        profile.low_c,
        profile.high_c,
        (profile.cold_dwell_min + profile.hot_dwell_min) / 2,
        np.array([2 * land.wetted_mm for land in joint.lands]),
        # That shear knows one temperature, and a board that expands freely.
        None if case.cycle.power or assembly.backing else case.life.engelmaier_f * slips_mm / joint.standoff_mm,
    )
    with blame("life.model"):
        return life_models(assembly.materials[assembly.alloy], setting)
