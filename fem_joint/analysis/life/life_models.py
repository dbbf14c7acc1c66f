"""The life models that apply to a part, set up with its geometry and its cycle."""

from dataclasses import replace

import numpy as np

from ...case.cycle import Profile
from ...case.errors import errors_under_key
from ...errors import CaseError
from ...fatigue import LifeModel, Measures, Setting, life_models
from ...geometry import SIDES, Assembly, Block, Case
from ...geometry.blocks import net_volumes_mm3
from ...geometry.joints.crack_path import CrackPath


def selected_life_model(case: Case, assembly: Assembly, profile: Profile | None = None) -> LifeModel:
    """Return the model that ``life.model`` names. Raises CaseError if it does not apply."""
    if case.life.model not in (models := applicable_life_models(case, assembly, profile)):
        raise CaseError(
            f"life.model: {case.life.model!r} does not apply to {case.balls.alloy!r} in a cycle of "
            f"{case.cycle.in_words()}. Choose from: {', '.join(models)}"
        )
    return models[case.life.model]


def applicable_life_models(case: Case, assembly: Assembly, profile: Profile | None = None) -> dict[str, LifeModel]:
    """Return, by name, the life models that apply to this solder and cycle.

    ``profile`` has the joints' temperatures, where power makes them differ from the air's.
    """
    profile, joint = profile or case.cycle.profile(), assembly.void_free_joint

    def thermal_strain(block: Block) -> np.ndarray:
        return assembly.materials[block.material].thermal_strain(profile.low_c, profile.high_c)[:2]

    # The package expands as the mean of its parts, each weighted by its modulus and its volume.
    board, parts = assembly.board, assembly.component.blocks
    volumes = net_volumes_mm3(parts)
    mean_c = (profile.low_c + profile.high_c) / 2
    weights = volumes * [assembly.materials[part.material].modulus_mpa(mean_c) for part in parts]
    mismatch = thermal_strain(board) - np.average([thermal_strain(part) for part in parts], axis=0, weights=weights)
    free_slip_mm = np.linalg.norm(assembly.layout.centers_mm * mismatch, axis=1, keepdims=True)
    # Engelmaier's shear strain assumes a uniform temperature, a board that expands freely, and an open gap.
    free_shear = None
    if assembly.has_free_underside and not (case.cycle.power or assembly.backing or assembly.fills or assembly.skirt):
        free_shear = case.life.engelmaier_f * free_slip_mm / joint.standoff_mm
    setting = Setting(
        profile.low_c,
        profile.high_c,
        (profile.cold_dwell_min + profile.hot_dwell_min) / 2,
        np.array([path.length_mm for path in joint.crack_paths if not path.at_mouth]),
        free_shear,
    )
    with errors_under_key("life.model"):
        models = life_models(assembly.materials[assembly.alloy], setting)
    return {name: _for_every_path(model, joint.crack_paths) for name, model in models.items()}


def _for_every_path(model: LifeModel, paths: tuple[CrackPath, ...]) -> LifeModel:
    """Extend the model from (balls, 2 sides) to (balls, paths), by applying it to pads and neck mouths in turn."""
    if len(paths) == len(SIDES):
        return model
    # The paths on the pads come first, so each side's last path is its mouth if it has one.
    outermost = list({path.side: index for index, path in enumerate(paths)}.values())

    def law(layers: Measures) -> np.ndarray:
        table = layers.table()
        cycles = np.empty(table.shape[:-1])
        for pair in ([0, 1], outermost):
            cycles[:, pair] = model.law(Measures.from_table(table[:, pair]))
        return cycles

    return replace(model, law=law)
