"""Starts `arcnc node` processes on free loopback ports, and ends them whatever happens."""

import json
import subprocess
from dataclasses import replace

from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.model import Address
from tests.support.commands import ARCNC, wait_until
from tests.support.ports import free_ports


class Nodes:
    """Use it with `with`. Logs and reports go to `folder`."""

    def __init__(self, topology, folder, host="127.0.0.1"):
        ports = free_ports(len(topology.nodes), host)
        nodes = [
            replace(node, address=Address(host, port))
            for node, port in zip(topology.nodes, ports, strict=True)
        ]
        self.topology = replace(topology, nodes=tuple(nodes))
        self.folder = folder
        self.file = folder / "topology.yaml"
        self.file.write_text(dump_topology(self.topology))
        self.processes = {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for name in self.processes:
            self.kill(name)
            print(self.log(name), end="")

    def start(self, name, *arguments, **popen):
        command = [*ARCNC, "node", self.file, name, "--report", self.folder / f"{name}.json", *arguments]
        with open(self.folder / f"{name}.log", "ab") as log:
            self.processes[name] = subprocess.Popen([str(word) for word in command], stderr=log, **popen)
        return self.processes[name]

    def start_relays(self, *arguments):
        for node in self.topology.nodes:
            if node.role == "relay":
                self.start(node.name, *arguments)

    def kill(self, name):
        self.processes[name].kill()
        self.processes[name].wait()

    def wait(self, seconds=120):
        """The exit code of each node."""
        return {name: process.wait(seconds) for name, process in self.processes.items()}

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def wait_for_log(self, name, text):
        wait_until(lambda: text in self.log(name))

    def report(self, name):
        return json.loads((self.folder / f"{name}.json").read_text())
