"""Reaching a Dask cluster."""

from distributed import Client

from pareto.errors import InputError

SECONDS_TO_CONNECT = 10
SECONDS_FOR_A_WORKER = 600


def connect(address: str) -> Client:
    """A client of the scheduler at this address, once that has a worker."""
    try:
        client = Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}); "
            "give the address that `dask scheduler` printed, such as tcp://HOST:8786."
        ) from None
    try:
        client.wait_for_workers(1, timeout=SECONDS_FOR_A_WORKER)
    except TimeoutError:
        client.close()
        raise InputError(
            f"The scheduler had no worker after {SECONDS_FOR_A_WORKER} s; "
            "start one with `dask worker ADDRESS`."
        ) from None
    return client
