"""The processes of a run meet here first, because JAX crashes on a busy port or a missing peer."""

import contextlib
import logging
import socket
import time

from jaxloc.problem.errors import InputError, listing


def meet(coordinator: str, processes: int, rank: int, wait: float) -> None:
    host, _, port = coordinator.rpartition(":")
    address, end = (host.strip("[]"), int(port)), time.monotonic() + wait
    logging.getLogger("jaxloc").info("Waiting up to %g s for the processes to meet.", wait)
    if rank:
        _visit(address, rank, end, f"Rank 0 did not admit this one at {coordinator} in {wait:g} s.")
        return
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        server = socket.create_server(address, family=family, backlog=processes)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {coordinator}: {error.strerror}. Give --coordinator a free port "
            "on the host of rank 0."
        ) from None
    with contextlib.ExitStack() as closing:
        guests: dict[bytes, socket.socket] = {}
        with server:
            while missing := [r for r in range(1, processes) if b"%d" % r not in guests]:
                if time.monotonic() > end:
                    raise InputError(
                        f"The ranks {listing(missing)} did not join within {wait:g} s. Start all "
                        "with the same --coordinator and --processes, or raise --wait."
                    )
                server.settimeout(0.2)
                with contextlib.suppress(OSError):
                    guest = closing.enter_context(server.accept()[0])
                    guest.settimeout(2)
                    guests[guest.recv(16)] = guest
        for guest in guests.values():
            with contextlib.suppress(OSError):
                guest.sendall(b"go")


def _visit(address: tuple[str, int], rank: int, end: float, failure: str) -> None:
    while (left := end - time.monotonic()) > 0:
        with contextlib.suppress(OSError), socket.create_connection(address, left) as host:
            host.sendall(b"%d" % rank)
            if host.recv(2) == b"go":
                return
        time.sleep(0.1)
    raise InputError(f"{failure} Start all with the same --coordinator, or raise --wait.")
