"""Runs a sweep's jobs on the workers of a Dask scheduler, which itself needs nothing of this package."""

import logging
import operator
import pickle
import pkgutil
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any

from arcnc_net import __version__
from arcnc_net.errors import InputError, TransferError
from arcnc_net.registry import plugin_files
from arcnc_net.study.sweep import errand
from arcnc_net.study.sweep.errand import Errand, Outcome
from arcnc_net.study.sweep.maker import Maker
from arcnc_net.study.sweep.points import Sweep
from arcnc_net.topology.spelling import quoted, some

log = logging.getLogger("arcnc")

CONNECT_SECONDS = 10  # also for how long a scheduler may be away
MOST_PENDING = 4096  # jobs at the scheduler: enough for any cluster, yet not a whole sweep
RETRIES = 2  # of a job whose process died. The scheduler itself repeats those of a worker that died
_RESUMES = "The finished runs are kept, and the same command resumes."


@contextmanager
def pool_on(cluster: Any, sweep: Sweep) -> Iterator["Cluster | None"]:
    """`cluster` is a scheduler's address, a `distributed.Client`, or None."""
    if cluster is None:
        yield None
        return
    if sweep.testbed not in ("simulator", "virtual"):
        raise InputError(
            "--cluster runs only the simulator and the virtual clock. Real runs need a quiet host."
        )
    if not all(point.is_portable for point in sweep.points):
        raise InputError("--cluster cannot send a class of this program. Put it in a file, and use --plugin.")
    try:
        import distributed
    except ImportError:
        raise InputError("--cluster needs Dask: pip install 'arcnc-net[cluster]'") from None
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "Sending large graph")  # inputs are meant to travel
        if not isinstance(cluster, distributed.Client):
            dask_log = logging.getLogger("distributed.client")  # it would tell of a loss with a traceback
            stack.callback(dask_log.setLevel, dask_log.level)
            dask_log.setLevel(logging.CRITICAL)
            try:
                distributed.comm.get_address_host_port(cluster)  # a client with a wrong one cannot be closed
                cluster = distributed.Client(cluster, timeout=CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, TypeError) as error:
                raise InputError(
                    f"--cluster: no scheduler answers at {quoted(str(cluster))}: {error}"
                ) from None
            stack.callback(_close, cluster)
        yield Cluster(cluster)


def _close(client: Any) -> None:
    with suppress(OSError):
        client.close()


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._parcels: dict[tuple[Path, ...], Any] = {}

    def __call__(self, work: Callable[[Any], Any], jobs: Sequence[Any]) -> Generator[Any, None, None]:
        """Each job with its result, as they finish. Closing the generator drops the others."""
        from distributed import as_completed

        if not jobs:
            return
        client, waiting, pending = self._client, iter(jobs), dict[Any, Any]()
        with self._explained():
            if not self._check_versions():
                log.warning("the scheduler has no worker yet; waiting for one")
            entrance = client.submit(pkgutil.resolve_name, f"{errand.__name__}:{errand.carry_out.__name__}")
            finishing = as_completed(loop=client.loop)
        while True:
            with self._explained():
                for job in islice(waiting, MOST_PENDING - len(pending)):
                    future = self._submit(entrance, work, job)
                    pending[future] = job
                    finishing.add(future)
                if not pending:
                    return
                future = next(finishing)
                outcome = Outcome(*pickle.loads(future.result()))
            if outcome.error:
                raise outcome.error
            if isinstance(work, Maker):
                work.keep(outcome.files)
            yield pending.pop(future), outcome.result

    def _submit(self, entrance: Any, work: Callable[[Any], Any], job: Any) -> Any:
        point, plugins = errand.settled(job[0]), plugin_files()
        files = (*plugins, *errand.files_of(point))
        if files not in self._parcels:
            # As a task's result it can be made again. Scattered data would be lost with its worker.
            self._parcels[files] = self._client.submit(bytes, errand.pack(files), pure=False)
        arguments = __version__, self._parcels[files], pickle.dumps(Errand(work, (point, job[1]), plugins))
        return self._client.submit(operator.call, entrance, *arguments, pure=False, retries=RETRIES)

    def _check_versions(self) -> int:
        """Return how many workers there are."""
        versions = self._client.run(pkgutil.resolve_name, "arcnc_net:__version__", on_error="return")
        names = self._client.run(lambda dask_worker: dask_worker.name, on_error="ignore")
        others = [
            f"{names.get(address, address)} ({version if isinstance(version, str) else 'none'})"
            for address, version in versions.items()
            if version != __version__
        ]
        if others:
            raise InputError(
                f"Every worker needs arcnc-net {__version__}. These have another: {some(others)}."
            )
        return len(versions)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            if isinstance(error, CancelledError | OSError) or self._client.status != "running":
                raise TransferError(f"The scheduler was lost. {_RESUMES}") from None
            with suppress(OSError):
                self._check_versions()  # of a worker that has joined since
            raise TransferError(f"A run failed on the cluster: {error}\n{_RESUMES}") from None
