"""How fine the meshes are."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MeshSettings:
    # The global model.
    ball_rings: int  # rings of eight bricks round a ball's core of four
    ball_slices: int  # bricks between a ball's two layers
    pad_rings: tuple[float, ...]  # where the laminate round a pad is parted, as shares of the way to its cell's edge
    first_depth: float  # of the bricks under a pad, in pad radii
    # The local model: element sizes in radii of the smaller pad.
    rim_size: float
    layer_size: float
    body_size: float
    void_size: float  # in the void's own radii


SETTINGS = {
    "coarse": MeshSettings(0, 2, (), 0.8, rim_size=0.3, layer_size=0.45, body_size=0.6, void_size=0.7),
    "standard": MeshSettings(0, 3, (0.15,), 0.4, rim_size=0.17, layer_size=0.3, body_size=0.42, void_size=0.5),
    "fine": MeshSettings(1, 4, (0.15,), 0.25, rim_size=0.1, layer_size=0.18, body_size=0.27, void_size=0.35),
}
