"""The `fem-joint acceleration` command."""

from argparse import ArgumentParser

from ...reliability import ThermalCycle, norris_landzberg, pan
from .. import flags
from ..answering import answer
from ..terminal import Failure


def add_flags(parser: ArgumentParser) -> None:
    flags.add_json(parser)
    for flag in ("--test", "--use"):
        names = ("LOW_C", "HIGH_C", "PERIOD_MIN", "HOT_DWELL_MIN")
        parser.add_argument(flag, metavar=names, nargs=4, type=float, required=True)


def acceleration(test: list[float], use: list[float], as_json: bool) -> None:
    """Print the test-to-field acceleration factors by Norris-Landzberg and by Pan."""
    cycles = []
    for flag, numbers in (("--test", test), ("--use", use)):
        try:
            cycles.append(ThermalCycle(*numbers))
        except ValueError as error:
            raise Failure(f"{flag}: {error}") from None
    for_snpb = norris_landzberg(*cycles)
    for_sac = pan(*cycles) if all(cycle.dwell_min for cycle in cycles) else None
    answer(
        as_json,
        {"norris_landzberg": for_snpb, "pan": for_sac},
        [
            "Cycles in use for each one in the test:",
            f"  {for_snpb:.4g} by Norris-Landzberg, for SnPb",
            f"  {for_sac:.4g} by Pan, for SnAgCu" if for_sac else "  Pan's model, for SnAgCu, needs a dwell in both",
        ],
    )
