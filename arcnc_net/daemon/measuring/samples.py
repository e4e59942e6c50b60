"""Every latency that a sink has measured, as CSV."""

from pathlib import Path

from arcnc_net.daemon.support.lines import LineFile


class SampleFile(LineFile):
    def __init__(self, path: Path) -> None:
        super().__init__(path, "the samples", append=False)
        self.write("number,bytes,entered_s,released_s,latency_ms\n")

    def add(self, number: int, size: int, entered: float, released: float, latency: float) -> None:
        self.write(f"{number},{size},{entered:z.6f},{released:z.6f},{1000 * latency:.3f}\n")
