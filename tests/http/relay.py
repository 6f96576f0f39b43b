"""Usage: relay.py PORT DELAY_MS LOG

Relays GET requests to PORT on loopback, and holds each for DELAY_MS, as a distant server would.
Prints its own port. Each line of LOG is one request's round trip: 1 more than the highest that had
been answered when the request arrived, so the last line counts the round trips in series.
"""

import asyncio
import sys
from contextlib import suppress

port, delay_ms, log_path = int(sys.argv[1]), int(sys.argv[2]), sys.argv[3]
answered = 0


async def relay(client_in: asyncio.StreamReader, client_out: asyncio.StreamWriter) -> None:
    server_in, server_out = await asyncio.open_connection("127.0.0.1", port)
    round_trip = 0

    async def relay_responses() -> None:
        global answered
        while data := await server_in.read(1 << 20):
            answered = max(answered, round_trip)
            client_out.write(data)

    responses = asyncio.create_task(relay_responses())
    with suppress(asyncio.IncompleteReadError, ConnectionError):
        while request := await client_in.readuntil(b"\r\n\r\n"):
            round_trip = answered + 1
            print(round_trip, file=log, flush=True)
            await asyncio.sleep(delay_ms / 1000)
            server_out.write(request)
    responses.cancel()
    server_out.close()
    client_out.close()


async def main() -> None:
    server = await asyncio.start_server(relay, "127.0.0.1", 0)
    print(server.sockets[0].getsockname()[1], flush=True)
    await server.serve_forever()


with open(log_path, "a") as log:
    asyncio.run(main())
