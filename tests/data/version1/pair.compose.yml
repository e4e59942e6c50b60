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
    entrypoint: [sh, -c, "printenv ARCNC_TOPOLOGY >/tmp/topology.yaml && exec flock --no-fork /run/arcnc/runner.lock arcnc \"$$@\"", sh]
    command: "run /tmp/topology.yaml --containers ${ARCNC_OPTIONS:-}"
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
      - "${ARCNC_OUTPUT:-./out}:/host/output"
      - .:/host/project:ro
    environment:
      ARCNC_INPUT: "${ARCNC_INPUT:-}"
      ARCNC_OUTPUT: "${ARCNC_OUTPUT:-./out}"
      ARCNC_TOPOLOGY: |2
        name: pair
        nodes:
          s: {role: source}
          r: {role: sink}
        links:
          - {from: s, to: r}

  "s": {<<: *node, environment: {ARCNC_NODE: "s"}}
  "r": {<<: *node, environment: {ARCNC_NODE: "r"}}

# One network for all links: Docker runs out of address pools near 30 networks.
networks:
  links:
    internal: true
    driver_opts: {com.docker.network.driver.mtu: "1500"}

volumes:
  work:
  shared:
    driver_opts: {type: tmpfs, device: tmpfs, o: "uid=10001,gid=10001,mode=0700"}
