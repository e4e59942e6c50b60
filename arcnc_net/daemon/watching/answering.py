"""A listening socket that gives each caller one answer. It costs nothing while nobody calls."""

import asyncio
import socket
from collections.abc import Awaitable, Callable

MAX_CALLERS = 32
PATIENCE = 10.0  # with a caller that neither asks nor listens
MAX_QUESTION = 8192

# It returns the whole answer, or None if it has kept the writer to go on with.
Answer = Callable[[asyncio.StreamReader, asyncio.StreamWriter], Awaitable[bytes | None]]


class AnsweringServer:
    """Owns `listener`. `answer` runs on the loop's thread."""

    def __init__(self, listener: socket.socket, answer: Answer) -> None:
        listener.setblocking(False)
        self._listener = listener
        self._answer = answer
        self._calls: set[asyncio.Task[None]] = set()
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(listener, self._accept)

    def close(self) -> None:
        if self._listener.fileno() >= 0:
            self._loop.remove_reader(self._listener)
            self._listener.close()
        for call in self._calls:
            call.cancel()

    def _accept(self) -> None:
        try:
            connection, _ = self._listener.accept()
        except OSError:
            return
        if len(self._calls) >= MAX_CALLERS:
            connection.close()
            return
        call = self._loop.create_task(self._serve(connection))
        self._calls.add(call)
        call.add_done_callback(self._calls.discard)

    async def _serve(self, connection: socket.socket) -> None:
        reader, writer = await asyncio.open_connection(sock=connection, limit=MAX_QUESTION)
        try:
            async with asyncio.timeout(PATIENCE):
                if (answer := await self._answer(reader, writer)) is not None:
                    writer.write(answer)
                    writer.close()
                    await writer.wait_closed()
        except (OSError, asyncio.IncompleteReadError, asyncio.LimitOverrunError):
            writer.transport.abort()
        except BaseException:
            writer.transport.abort()
            raise
