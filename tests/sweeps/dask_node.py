"""A Dask scheduler on a loopback port, or a worker for the address given. It prints its own."""

import asyncio
import sys

LOOPBACK = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}


def refuse_other_hosts(event, arguments):
    is_addressed = event in ("socket.connect", "socket.bind") and isinstance(arguments[1], tuple)
    if is_addressed and arguments[1][0] != "127.0.0.1":
        raise PermissionError(f"The tests stay on loopback, and {arguments[1]} is not.")


async def serve(folder, port, scheduler=None):
    import dask
    from distributed import Scheduler, Worker

    routes = {f"distributed.{kind}.http.routes": [] for kind in ("scheduler", "worker")}
    dask.config.set({**routes, "temporary-directory": folder})
    place = {**LOOPBACK, "port": int(port)}
    node = Worker(scheduler, nthreads=1, **place) if scheduler else Scheduler(**place)
    async with node:
        print(node.address, flush=True)
        await node.finished()


if __name__ == "__main__":
    sys.addaudithook(refuse_other_hosts)
    asyncio.run(serve(*sys.argv[1:]))
