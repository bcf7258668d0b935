"""The processes of a run meet here first, because JAX crashes on a busy port or a missing peer."""

import contextlib
import logging
import socket
import time

from jaxloc.problem.errors import InputError, listing

_GO = b"go"


def meet(coordinator: str, processes: int, rank: int, wait: float) -> None:
    host, _, port = coordinator.rpartition(":")
    address = (host.strip("[]"), int(port))
    logging.getLogger("jaxloc").info("Waiting up to %g s for the processes to meet.", wait)
    if rank == 0:
        _admit(_listen(address, coordinator, processes), processes, wait)
    elif not _join(address, rank, wait):
        raise InputError(
            f"Rank 0 did not admit this one at {coordinator} in {wait:g} s. "
            "Start all with the same --coordinator, or raise --wait."
        )


def _listen(address: tuple[str, int], coordinator: str, processes: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
    try:
        return socket.create_server(address, family=family, backlog=processes)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {coordinator}: {error.strerror}. Give --coordinator a free port "
            "on the host of rank 0."
        ) from None


def _admit(server: socket.socket, processes: int, wait: float) -> None:
    """Wait for every other rank, free the port, and tell them to go on."""
    end = time.monotonic() + wait
    with contextlib.ExitStack() as closing:
        peers: dict[bytes, socket.socket] = {}
        with server:
            while missing := [r for r in range(1, processes) if b"%d" % r not in peers]:
                if time.monotonic() > end:
                    raise InputError(
                        f"The ranks {listing(missing)} did not join within {wait:g} s. Start all "
                        "with the same --coordinator and --processes, or raise --wait."
                    )
                server.settimeout(0.2)
                with contextlib.suppress(OSError):
                    peer = closing.enter_context(server.accept()[0])
                    peer.settimeout(2)
                    peers[peer.recv(16)] = peer
        for peer in peers.values():
            with contextlib.suppress(OSError):
                peer.sendall(_GO)


def _join(address: tuple[str, int], rank: int, wait: float) -> bool:
    """Contact rank 0, and return whether it admitted this process in time."""
    end = time.monotonic() + wait
    while (left := end - time.monotonic()) > 0:
        with contextlib.suppress(OSError), socket.create_connection(address, left) as host:
            host.sendall(b"%d" % rank)
            if host.recv(len(_GO)) == _GO:
                return True
        time.sleep(0.1)
    return False
