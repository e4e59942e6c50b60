"""Writes the Docker Swarm stack of a topology. Machines share no volume, so each node stands alone."""

import os
import textwrap
from dataclasses import replace
from pathlib import Path

from arcnc_net.testbed.compose import file as compose
from arcnc_net.testbed.compose.file import quote
from arcnc_net.testbed.fleet import peer_options
from arcnc_net.testbed.names import file_names
from arcnc_net.testbed.options import RunOptions
from arcnc_net.topology.model import Topology

# VXLAN takes 50 bytes of a 1500-byte Ethernet payload.
OVERLAY_MTU = 1450


def stack_file(topology: Topology, options: RunOptions, image: str) -> str:
    topology = replace(topology, mtu=min(topology.mtu, OVERLAY_MTU))
    variables = compose.topology_variables(topology)
    start = f'{compose.save_topology(variables)} && exec arcnc node "$@"'
    text = f"""\
# Written by `arcnc compose --swarm`. Run it with `docker stack deploy -c FILE NAME`.
# Each node prints its report as it ends. Sinks keep their files in the volume NAME_received.
version: "3.8"

x-node: &node
  image: {quote(image)}
  entrypoint: [sh, -c, {quote(start)}, sh]
  init: true
  cap_drop: [ALL]
  networks: [links]
  # Swarm hides a service's name until its first check, and kills a node that is only overloaded.
  healthcheck: {{disable: true}}
"""
    if topology.key_file:
        user = compose.NODE_USER
        text += f'  secrets: [{{source: {compose.SECRET.name}, uid: "{user}", gid: "{user}", mode: 0400}}]\n'
    files = {f"file-{number}": each for number, each in enumerate(compose.mounted_files(topology).items())}
    if files:
        mounts = (f"{{source: {name}, target: {quote(str(place))}}}" for name, (_, place) in files.items())
        text += f"  configs: [{', '.join(mounts)}]\n"
    text += f"  environment:\n{textwrap.indent(compose.as_blocks(variables), '    ')}\nservices:\n"
    text += "".join(_service(topology, options, node.name) for node in topology.nodes)
    text += """\
networks:
  links: {driver: overlay, internal: true}

volumes:
  received:
"""
    if files:
        text += "\nconfigs:\n"
        text += "".join(f"  {name}: {{file: {quote(str(file))}}}\n" for name, (file, _) in files.items())
    return text + compose.secrets_section(topology)


def _service(topology: Topology, options: RunOptions, name: str) -> str:
    addresses = compose.addresses(topology)
    service = addresses[name].host
    arguments = ["--json", f"--listen=0.0.0.0:{compose.PORT}", *compose.transfer_options(options)]
    arguments += peer_options(topology, name, addresses)
    volume = None
    if name == topology.source:
        spec = options.source_input
        if options.input_path:
            on_host = Path(os.path.abspath(options.input_path))
            spec = str(compose.INPUT / on_host.name)
            volume = f"{{type: bind, source: {quote(str(on_host))}, target: {quote(spec)}, read_only: true}}"
        arguments += [f"--input={spec}", f"--wait={options.timeout:g}s"]
    elif name in topology.sinks:
        folder = compose.WORK / file_names(topology)[name]
        arguments += [f"--output={folder}", *[f"--samples={folder}.samples.csv"] * options.samples]
        arguments += ["--overwrite"] * options.replaces
        volume = f'"received:{compose.WORK}"'
    arguments += ["--", compose.TOPOLOGY_FILE, name]
    place = f"ARCNC_PLACE_{service.upper().replace('-', '_')}"
    return f"""\
  {quote(service)}:
    <<: *node
    command: [{", ".join(map(quote, arguments))}]
    volumes: [{volume or ""}]
    deploy:
      endpoint_mode: dnsrr
      restart_policy: {{condition: none}}
      placement: {{constraints: ["${{{place}:-node.platform.os==linux}}"]}}

"""
