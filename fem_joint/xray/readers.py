"""The built-in readers of voids, as the entry points register them."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from ..case.xray import Xray
from ..geometry import Assembly
from ..runtime.context import TaskProgress
from .findings import Findings


@dataclass(frozen=True)
class BuiltInReader:
    """A reader whose module is imported on first use, so that reading a table loads no image library.

    It takes the assembly that is already built. Another package's reader is a function of (path, case).
    """

    module: str
    function: str

    def read(self, path: Path, xray: Xray, void_free: Assembly, progress: TaskProgress) -> Findings:
        return getattr(import_module(self.module, __package__), self.function)(path, xray, void_free, progress)


table = BuiltInReader(".void_tables.reader", "read_void_table")
radiograph = BuiltInReader(".radiograph.reader", "read_radiograph")
volume = BuiltInReader(".ct.volume", "read_volume")
stl = BuiltInReader(".surfaces", "read_surfaces")
