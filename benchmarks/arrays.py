"""Square arrays of any size, for the benchmarks."""

import tomllib

import tomli_w
from processes import ROOT


def array(folder, side):
    """cases/pbga676.toml with this many balls a side, its die about half as wide, and a void under the die's corner."""
    case = tomllib.loads((ROOT / "cases" / "pbga676.toml").read_text())
    case["balls"] |= {"rows": side, "columns": side}
    case["package"]["size_mm"] = side + 1
    case["package"]["mold"]["size_mm"] = max(side - 2, side * 12 / 13)
    case["package"]["dies"][0]["size_mm"] = side * 7 / 13
    case["voids"][0]["ball"] = f"{'ABCDEFGHJKLMN'[side * 3 // 13]}{side * 3 // 13 + 1}"
    (folder / "case.toml").write_text(tomli_w.dumps(case))
    return folder / "case.toml"
