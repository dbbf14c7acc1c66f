"""Rewrite the synthetic inspection files that cases/xray/ uses, and the picture in docs/how-to/xray.md."""

import io
import sys
from pathlib import Path

import meshio
import numpy as np
from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

import phantoms  # noqa: E402
import survey  # noqa: E402

from fem_joint import load_case  # noqa: E402
from fem_joint.report.charts.overlay import overlay  # noqa: E402
from fem_joint.xray import inspect  # noqa: E402

VOIDS = [("A1", 0.05, -0.04, 0.135), ("B3", -0.1, 0.08, 0.06), ("B3", 0.07, -0.05, 0.09), ("D4", 0.15, 0, 0.08)]
balls = phantoms.centers_mm({"balls.rows": 4, "balls.missing": []})
image = phantoms.badly_lit(phantoms.radiograph(VOIDS, balls, tilt_deg=2, beads=[(0.8, 0.0, 0.07)]))
Image.fromarray(phantoms.as_bytes(image)).save(ROOT / "cases" / "xray" / "radiograph.jpg", quality=85)

vertices, triangles = survey.lumpy(np.array([0.04, 0, 0.24]), 0.08, np.random.default_rng(3)).surface
meshio.write_points_cells(ROOT / "meshes" / "lumpy-void.stl", vertices, [("triangle", triangles)], binary=True)

picture = io.BytesIO(overlay(inspect(load_case(ROOT / "cases" / "xray" / "radiograph.toml"))))
Image.open(picture).convert("RGB").reduce(2).save(ROOT / "docs/how-to/inspection.jpg", quality=88, subsampling=0)
