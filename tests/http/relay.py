"""Usage: relay.py PORT DELAY_MS LOG

Relays GET requests to PORT on loopback, and holds each for DELAY_MS, as a distant server would.
Prints its own port. Each line of LOG is one request's round trip: 1 more than the highest that had
been answered when the request arrived, so the last line counts the round trips in series.

It shares the processor with what it measures, and a plain loop costs much less than asyncio.
"""

import selectors
import socket
import sys
import time
from collections import deque
from typing import TextIO


def relay(listener: socket.socket, port: int, delay: float, log: TextIO) -> None:
    selector = selectors.DefaultSelector()
    selector.register(listener, selectors.EVENT_READ)
    held: deque[tuple[float, socket.socket, bytes]] = deque()
    round_trip_at: dict[socket.socket, int] = {}  # By connection to the server.
    answered = 0
    while True:
        for key, _ in selector.select(held[0][0] - time.monotonic() if held else None):
            if key.fileobj is listener:
                client = listener.accept()[0]
                server = socket.create_connection(("127.0.0.1", port))
                round_trip_at[server] = 0
                for source, sink in (client, server), (server, client):
                    source.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    selector.register(source, selectors.EVENT_READ, (source, sink))
                continue
            source, sink = key.data
            if not (data := source.recv(1 << 16)):
                selector.unregister(source)
                sink.shutdown(socket.SHUT_WR)
            elif source in round_trip_at:
                answered = max(answered, round_trip_at[source])
                sink.sendall(data)
            else:
                round_trip_at[sink] = answered + 1
                log.write(f"{answered + 1}\n")
                held.append((time.monotonic() + delay, sink, data))
        while held and held[0][0] <= time.monotonic():
            _, server, request = held.popleft()
            server.sendall(request)


with (
    socket.create_server(("127.0.0.1", 0)) as listener,
    open(sys.argv[3], "w", 1) as log,
):
    print(listener.getsockname()[1], flush=True)
    relay(listener, int(sys.argv[1]), int(sys.argv[2]) / 1000, log)
