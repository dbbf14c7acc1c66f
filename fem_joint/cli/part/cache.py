"""The `fem-joint cache` command."""

from argparse import ArgumentParser

from ...errors import CaseError
from ...runtime.cache import FOLDER_VARIABLE, LIMIT_VARIABLE, DiskCache
from ..terminal import Failure, say


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--clear", action="store_true", help="remove them")


def cache(clear: bool) -> None:
    """Print the cache's folder and size, after emptying it if asked."""
    try:
        user_cache = DiskCache.of_user()
    except CaseError as error:
        raise Failure(str(error)) from None
    if clear:
        user_cache.shrink(-1)
    sizes = [status.st_size for _, status in user_cache.entries()]
    used_gb, limit_gb = sum(sizes) / 1e9, user_cache.limit_bytes / 1e9
    say(f"{user_cache.folder}: {len(sizes):,} entries, {used_gb:.2f} GB of at most {limit_gb:g}.")
    say(f"{FOLDER_VARIABLE} names another folder, and {LIMIT_VARIABLE} another limit.")
