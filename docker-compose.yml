# Written by `arcnc compose`. `docker compose up` runs the transfer, and ends by itself.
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
    command: "run /tmp/topology.yaml --containers ${ARCNC_OPTIONS:-}"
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
          - {from: s, to: r1}
          - {from: s, to: r2}
          - {from: r1, to: v4}
          - {from: r2, to: v2}
          - {from: v4, to: v1}
          - {from: v2, to: v3}
          - {from: v1, to: r1}
          - {from: v1, to: v2}
          - {from: v3, to: v4}
          - {from: v3, to: r2}

  "s": {<<: *node, environment: {ARCNC_NODE: "s"}}
  "v1": {<<: *node, environment: {ARCNC_NODE: "v1"}}
  "v2": {<<: *node, environment: {ARCNC_NODE: "v2"}}
  "v3": {<<: *node, environment: {ARCNC_NODE: "v3"}}
  "v4": {<<: *node, environment: {ARCNC_NODE: "v4"}}
  "r1": {<<: *node, environment: {ARCNC_NODE: "r1"}}
  "r2": {<<: *node, environment: {ARCNC_NODE: "r2"}}

# One network for all links: Docker runs out of address pools near 30 networks.
networks:
  links:
    internal: true
    driver_opts: {com.docker.network.driver.mtu: "1500"}

volumes:
  work:
  shared:
    driver_opts: {type: tmpfs, device: tmpfs, o: "uid=10001,gid=10001,mode=0700"}
