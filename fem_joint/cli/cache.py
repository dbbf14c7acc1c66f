"""fem-joint cache"""

from ..analysis.cache import FOLDER_VARIABLE, LIMIT_VARIABLE, Cache
from ..case import CaseError
from .terminal import Failure, say


def cache(clear: bool) -> None:
    try:
        own = Cache.of_user()
    except CaseError as error:
        raise Failure(str(error)) from None
    if clear:
        own.shrink(-1)
    sizes = [status.st_size for _, status in own.entries()]
    say(f"{own.folder}: {len(sizes):,} entries, {sum(sizes) / 1e9:.2f} GB of at most {own.limit_bytes / 1e9:g}.")
    say(f"{FOLDER_VARIABLE} names another folder, and {LIMIT_VARIABLE} another limit.")
