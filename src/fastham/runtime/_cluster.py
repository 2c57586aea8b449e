"""An executor on a running Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from fastham._errors import InputError
from fastham.runtime._extras import require

CONNECT_SECONDS = 10


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """Connect to the scheduler at `address`. Dask itself repeats the tasks of a lost worker."""
    distributed = require("distributed", "cluster", "a Dask scheduler")
    if not address.strip():  # Dask would start a cluster of its own, or take one from its settings
        raise InputError("the scheduler's address is empty")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        yield client.get_executor(pure=False)
