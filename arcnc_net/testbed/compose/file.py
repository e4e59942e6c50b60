"""Writes the Compose file of a topology. runner.py and container.py are what its services run."""

import json
import os
import shlex
import textwrap
from dataclasses import replace
from pathlib import Path

from arcnc_net.registry import plugin_files
from arcnc_net.testbed.compose.container import NODE_VARIABLE, RUNNER_LOCK, SHARED
from arcnc_net.testbed.names import service_names
from arcnc_net.testbed.options import RunOptions
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.model import Address, Topology

IMAGE = "arcnc-net"
PLUGIN_IMAGE = f"{IMAGE}:plugins"  # it also has galois, which plug-ins may use
BASE_IMAGE = "python:3.13-slim"
NODE_USER = 10001  # as in deploy/Dockerfile
PORT = 7000

INPUT_VARIABLE = "ARCNC_INPUT"
OUTPUT_VARIABLE = "ARCNC_OUTPUT"

# Paths in the containers.
WORK = Path("/data")
INPUT = Path("/host/input")
OUTPUT = Path("/host/output")
PROJECT = Path("/host/project")
PLUGINS = Path("/host/plugins")
TRACES = Path("/host/traces")
TOPOLOGY_FILE = "/tmp/topology.yaml"
SECRET = Path("/run/secrets/key")

RUNNER = "runner"
PAGE = "live_page"  # no node's service has a "_" in its name
WATCHED_INPUT = "cbr:100kbit,duration=forever"
_DEFAULT_MTU = 1500
# Linux refuses a variable above 128 KiB, and a character takes up to four bytes.
_VARIABLE_LENGTH = 30_000


def addresses(topology: Topology) -> dict[str, Address]:
    """A node is reached by its service's name."""
    services = service_names(topology, reserved=(RUNNER, "localhost", "tasks"))
    return {name: Address(service, PORT) for name, service in services.items()}


def plugin_places() -> dict[Path, Path]:
    """Where containers find each plug-in file that this process has loaded."""
    return {file: PLUGINS / str(place) / file.name for place, file in enumerate(plugin_files())}


def trace_places(topology: Topology) -> dict[Path, Path]:
    return {file: TRACES / str(place) / file.name for place, file in enumerate(topology.trace_files)}


def mounted_files(topology: Topology) -> dict[Path, Path]:
    """Where containers find each file of the host, but for the input and the key."""
    return plugin_places() | {file.absolute(): place for file, place in trace_places(topology).items()}


def compose_file(
    topology: Topology, options: RunOptions, image: str, context: str | None, page: Address | None = None
) -> str:
    """`context` is the checkout to build `image` from. `options` become the file's defaults.

    `page` is where the host serves the live page, if there is one.
    """
    variables = topology_variables(topology)
    input_path = os.path.abspath(options.input_path) if options.input_path else ""
    arguments = ["run", TOPOLOGY_FILE, "--containers", *transfer_options(options)]
    arguments += ["--samples"] * options.samples
    if options.input is not None and not input_path:
        arguments.append(f"--input={options.input}")
    start = f'{save_topology(variables)} && exec flock --no-fork {RUNNER_LOCK} arcnc "$@"'
    # Nobody should fetch a stranger's image of our default name.
    pull_policy = "never" if context is not None or image == IMAGE else "if_not_present"
    end = f"shows it at {page.url} until Ctrl-C" if page else "ends by itself"
    text = f"""\
# Written by `arcnc compose`. `docker compose up` runs the transfer, and {end}.
#   {INPUT_VARIABLE}     a file or folder to send, such as ./film.mp4 or /srv/data
#   {OUTPUT_VARIABLE}    where the files and the report go (./out)
#   ARCNC_OPTIONS   any options of `arcnc run`, such as "--field 256 --seed 7 --loss 5%"

x-container: &container
  image: {_setting("ARCNC_IMAGE", image)}
  pull_policy: {pull_policy}
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-node: &node
  <<: *container
  entrypoint: [python3, -m, arcnc_net.testbed.join]
  depends_on: [{RUNNER}]
  networks: [links]
  volumes: ["work:{WORK}", "shared:{SHARED}"]

services:
  # Starts the nodes, prints the table, and hands the results to the owner of this file's folder.
  {RUNNER}:
    <<: *container
"""
    if context is not None:
        omitted = ", OMIT: matplotlib" if plugin_files() else ""
        text += f"""\
    build:
      context: {quote(context)}
      dockerfile: deploy/Dockerfile
      args: {{BASE: "${{ARCNC_BASE:-{BASE_IMAGE}}}"{omitted}}}
"""
    text += f"""\
    entrypoint: [sh, -c, {quote(start)}, sh]
    command: {_string(_literal(shlex.join(arguments)) + " ${ARCNC_OPTIONS:-}")}
    working_dir: {PROJECT}
    user: root
    cap_add: [CHOWN, DAC_OVERRIDE, FOWNER]
    network_mode: none
    healthcheck: {{disable: true}}
    volumes:
      - work:{WORK}
      - shared:{SHARED}
      - type: bind
        source: {_setting(INPUT_VARIABLE, input_path or os.devnull)}
        target: {INPUT}
        read_only: true
        bind: {{propagation: rprivate}}  # without it, Compose makes a missing source into an empty folder
      - "${{{OUTPUT_VARIABLE}:-./out}}:{OUTPUT}"
      - .:{PROJECT}:ro
"""
    text += "".join(_bind_mount(file, place) for file, place in mounted_files(topology).items())
    if topology.key_file:
        text += f"    secrets: [{SECRET.name}]\n"
    text += f"""\
    environment:
      {INPUT_VARIABLE}: {_setting(INPUT_VARIABLE, input_path)}
      {OUTPUT_VARIABLE}: {_setting(OUTPUT_VARIABLE, "./out")}
{textwrap.indent(as_blocks(variables), "      ")}
"""
    for name, address in addresses(topology).items():
        text += f"  {quote(address.host)}: {{<<: *node, environment: {{{NODE_VARIABLE}: {quote(name)}}}}}\n"
    if page:
        text += _page_service(topology, page)
    text += f"""
# One network for all links: Docker runs out of address pools near 30 networks.
networks:
  links:
    internal: true
    driver_opts: {{com.docker.network.driver.mtu: "{max(topology.mtu, _DEFAULT_MTU)}"}}
"""
    if page:
        text += "  page:\n"
    text += f"""
volumes:
  work:
  shared:
    driver_opts: {{type: tmpfs, device: tmpfs, o: "uid={NODE_USER},gid={NODE_USER},mode=0700"}}
"""
    return text + secrets_section(topology)


def _page_service(topology: Topology, page: Address) -> str:
    """The source tells it the topology that is in force. This one serves until then."""
    variables = topology_variables(replace(topology, key_file=None))
    start = f'{save_topology(variables)} && exec arcnc watch {TOPOLOGY_FILE} "$@"'
    arguments = [f"--plugin={place}" for place in plugin_places().values()]
    arguments += [f"--listen=0.0.0.0:{page.port}", f"--published={page}"]
    published = page._replace(host="127.0.0.1") if page.host == "localhost" else page
    mounts = "".join(_bind_mount(file, place) for file, place in mounted_files(topology).items())
    return f"""
  # Follows the nodes through their status sockets. It alone has a port on the host.
  {PAGE}:
    <<: *container
    entrypoint: [sh, -c, {quote(start)}, sh]
    command: [{", ".join(map(quote, arguments))}]
    depends_on: [{RUNNER}]
    networks: [page]
    ports: [{quote(f"{published}:{page.port}")}]
    healthcheck: {{disable: true}}
    volumes:
      - shared:{SHARED}:ro
{mounts}\
    environment:
{textwrap.indent(as_blocks(variables), "      ")}\
"""


def _bind_mount(file: Path, place: Path) -> str:
    return (
        f"      - {{type: bind, source: {quote(str(file))}, target: {quote(str(place))}, read_only: true}}\n"
    )


def transfer_options(options: RunOptions) -> list[str]:
    """Those that `arcnc run` and `arcnc node` share."""
    arguments = [f"--plugin={place}" for place in plugin_places().values()]
    if options.seed is not None:
        arguments.append(f"--seed={options.seed}")
    if options.timeout != RunOptions.timeout:
        arguments.append(f"--timeout={options.timeout:g}s")
    if options.warm_up:
        arguments.append(f"--warm-up={options.warm_up:g}s")
    return arguments


def topology_variables(topology: Topology) -> dict[str, str]:
    """The topology travels in the environment, so that the Compose file stands alone."""
    parts = [""]
    topology = topology.with_traces_at(trace_places(topology).__getitem__)
    for line in dump_topology(replace(topology, key_file=topology.key_file and SECRET)).splitlines(True):
        if len(parts[-1]) + len(line) > _VARIABLE_LENGTH:
            parts.append("")
        parts[-1] += line
    return {f"ARCNC_TOPOLOGY{f'_{place + 1}' if place else ''}": part for place, part in enumerate(parts)}


def save_topology(variables: dict[str, str]) -> str:
    return f"printenv {' '.join(variables)} >{TOPOLOGY_FILE}"


def as_blocks(variables: dict[str, str]) -> str:
    return "".join(f"{name}: |2\n{textwrap.indent(_literal(text), '  ')}" for name, text in variables.items())


def secrets_section(topology: Topology) -> str:
    if topology.key_file is None:
        return ""
    return f"\nsecrets:\n  {SECRET.name}: {{file: {quote(str(topology.key_file.absolute()))}}}\n"


def quote(text: str) -> str:
    """Text that neither YAML nor Compose changes."""
    return _string(_literal(text))


def _setting(variable: str, default: str) -> str:
    return _string(f"${{{variable}:-{_literal(default)}}}")


def _literal(text: str) -> str:
    return text.replace("$", "$$")


def _string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
