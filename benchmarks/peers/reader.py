"""python reader.py PORT FILE: follows a live page as a browser does, and makes FILE once all nodes are up."""

import contextlib
import http.client
import json
import sys
import time
from pathlib import Path

PERIOD = 0.2  # seconds, as in the page's script


def follow(port: int, seen: Path) -> None:
    mark = ""
    while True:
        time.sleep(PERIOD)
        connection = http.client.HTTPConnection("127.0.0.1", port)
        with contextlib.suppress(OSError), contextlib.closing(connection):
            connection.request("GET", f"/update?since={mark}")
            update = json.load(connection.getresponse())
            mark = update["mark"]
            if set(update["frame"]["nodes"]) == {"up"}:
                seen.touch()


if __name__ == "__main__":
    follow(int(sys.argv[1]), Path(sys.argv[2]))
