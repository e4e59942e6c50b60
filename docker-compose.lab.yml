# Written by `arcnc compose`. `docker compose up` runs the transfer, and shows it at http://127.0.0.1:8800/ until Ctrl-C.
#   ARCNC_INPUT     a file or folder to send, such as ./film.mp4 or /srv/data
#   ARCNC_OUTPUT    where the files and the report go (./out)
#   ARCNC_OPTIONS   any options of `arcnc run`, such as "--field 256 --seed 7 --loss 5%"

x-container: &container
  image: "${ARCNC_IMAGE:-arcnc-net}"
  pull_policy: never
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-node: &node
  <<: *container
  entrypoint: [python3, -m, arcnc_net.testbed.join]
  depends_on: [runner]
  networks: [links]
  volumes: ["work:/data", "shared:/run/arcnc"]

services:
  # Starts the nodes, prints the table, and hands the results to the owner of this file's folder.
  runner:
    <<: *container
    build:
      context: "."
      dockerfile: deploy/Dockerfile
      args: {BASE: "${ARCNC_BASE:-python:3.13-slim}"}
    entrypoint: [sh, -c, "printenv ARCNC_TOPOLOGY >/tmp/topology.yaml && exec flock --no-fork /run/arcnc/runner.lock arcnc \"$$@\"", sh]
    command: "run /tmp/topology.yaml --containers --seed=1 --timeout=3600s --input=cbr:100kbit,duration=forever ${ARCNC_OPTIONS:-}"
    working_dir: /host/project
    user: root
    cap_add: [CHOWN, DAC_OVERRIDE, FOWNER]
    network_mode: none
    healthcheck: {disable: true}
    volumes:
      - work:/data
      - shared:/run/arcnc
      - type: bind
        source: "${ARCNC_INPUT:-/dev/null}"
        target: /host/input
        read_only: true
        bind: {propagation: rprivate}  # without it, Compose makes a missing source into an empty folder
      - "${ARCNC_OUTPUT:-./out}:/host/output"
      - .:/host/project:ro
    environment:
      ARCNC_INPUT: "${ARCNC_INPUT:-}"
      ARCNC_OUTPUT: "${ARCNC_OUTPUT:-./out}"
      ARCNC_TOPOLOGY: |2
        name: shuttle
        field: 2
        delays: indexed
        nodes:
          s: {role: source, position: [0.0, 2.0]}
          v1: {role: relay, position: [-1.0, 1.0]}
          v2: {role: relay, position: [1.0, 1.0]}
          v3: {role: relay, position: [1.0, -1.0]}
          v4: {role: relay, position: [-1.0, -1.0]}
          r1: {role: sink, position: [-3.0, 0.0]}
          r2: {role: sink, position: [3.0, 0.0]}
        links:
          - {from: s, to: r1, bandwidth: 10Mbit, delay: 20ms}
          - {from: s, to: r2, bandwidth: 10Mbit, delay: 20ms}
          - {from: r1, to: v4, bandwidth: 10Mbit, delay: 20ms}
          - {from: r2, to: v2, bandwidth: 10Mbit, delay: 20ms}
          - {from: v4, to: v1, bandwidth: 10Mbit, delay: 20ms}
          - {from: v2, to: v3, bandwidth: 10Mbit, delay: 20ms}
          - {from: v1, to: r1, bandwidth: 10Mbit, delay: 20ms}
          - {from: v1, to: v2, bandwidth: 10Mbit, delay: 20ms}
          - {from: v3, to: v4, bandwidth: 10Mbit, delay: 20ms}
          - {from: v3, to: r2, bandwidth: 10Mbit, delay: 20ms}

  "s": {<<: *node, environment: {ARCNC_NODE: "s"}}
  "v1": {<<: *node, environment: {ARCNC_NODE: "v1"}}
  "v2": {<<: *node, environment: {ARCNC_NODE: "v2"}}
  "v3": {<<: *node, environment: {ARCNC_NODE: "v3"}}
  "v4": {<<: *node, environment: {ARCNC_NODE: "v4"}}
  "r1": {<<: *node, environment: {ARCNC_NODE: "r1"}}
  "r2": {<<: *node, environment: {ARCNC_NODE: "r2"}}

  # Follows the nodes through their status sockets. It alone has a port on the host.
  live_page:
    <<: *container
    entrypoint: [sh, -c, "printenv ARCNC_TOPOLOGY >/tmp/topology.yaml && exec arcnc watch /tmp/topology.yaml \"$$@\"", sh]
    command: ["--listen=0.0.0.0:8800", "--published=127.0.0.1:8800"]
    depends_on: [runner]
    networks: [page]
    ports: ["127.0.0.1:8800:8800"]
    healthcheck: {disable: true}
    volumes:
      - shared:/run/arcnc:ro
    environment:
      ARCNC_TOPOLOGY: |2
        name: shuttle
        field: 2
        delays: indexed
        nodes:
          s: {role: source, position: [0.0, 2.0]}
          v1: {role: relay, position: [-1.0, 1.0]}
          v2: {role: relay, position: [1.0, 1.0]}
          v3: {role: relay, position: [1.0, -1.0]}
          v4: {role: relay, position: [-1.0, -1.0]}
          r1: {role: sink, position: [-3.0, 0.0]}
          r2: {role: sink, position: [3.0, 0.0]}
        links:
          - {from: s, to: r1, bandwidth: 10Mbit, delay: 20ms}
          - {from: s, to: r2, bandwidth: 10Mbit, delay: 20ms}
          - {from: r1, to: v4, bandwidth: 10Mbit, delay: 20ms}
          - {from: r2, to: v2, bandwidth: 10Mbit, delay: 20ms}
          - {from: v4, to: v1, bandwidth: 10Mbit, delay: 20ms}
          - {from: v2, to: v3, bandwidth: 10Mbit, delay: 20ms}
          - {from: v1, to: r1, bandwidth: 10Mbit, delay: 20ms}
          - {from: v1, to: v2, bandwidth: 10Mbit, delay: 20ms}
          - {from: v3, to: v4, bandwidth: 10Mbit, delay: 20ms}
          - {from: v3, to: r2, bandwidth: 10Mbit, delay: 20ms}

# One network for all links: Docker runs out of address pools near 30 networks.
networks:
  links:
    internal: true
    driver_opts: {com.docker.network.driver.mtu: "1500"}
  page:

volumes:
  work:
  shared:
    driver_opts: {type: tmpfs, device: tmpfs, o: "uid=10001,gid=10001,mode=0700"}
