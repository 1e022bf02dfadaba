# A client and a server that can reach each other only over the relays. docs/compose.md explains it.
# No container has a Docker network. The nodes reach the emulator by a socket in a shared volume.

x-environment: &environment
  RELAYLAB_CONNECT: ipc:///state/emulator.sock
  RELAYLAB_BIND: ipc:///state/emulator.sock
  RELAYLAB_SCENARIO: ${RELAYLAB_SCENARIO:-configs/traffic/link.yaml}
  RELAYLAB_OPTIONS: --set traffic.live=true ${RELAYLAB_OPTIONS:-}
  RELAYLAB_RUN: ${RELAYLAB_RUN:-}
  RELAYLAB_USER: ${RELAYLAB_USER:-10001:10001}
  RELAYLAB_VECTOR: ${RELAYLAB_VECTOR:-}

x-confined: &confined
  pull_policy: never
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  network_mode: none

x-health: &health
  interval: 5s
  timeout: 10s
  retries: 2

x-node: &node
  <<: *confined
  image: ${RELAYLAB_IMAGE:-relaylab}
  user: ${RELAYLAB_USER:-10001:10001}
  environment: *environment
  volumes: ["state:/state:ro"]

# Root with no capability, since on some hosts only root may open this device.
x-tun: &tun
  user: "0:0"
  devices: [/dev/net/tun]

x-host: &host
  <<: *confined
  image: ${RELAYLAB_IMAGE:-relaylab}-host
  command: [compose-service, host]
  tmpfs: [/tmp]
  sysctls:
    net.ipv4.ping_group_range: 0 65535
    net.ipv6.conf.default.disable_ipv6: 0
  extra_hosts: ["client:10.57.0.1", "server:10.57.0.2"]

# Makes a host's TUN device, gives it its addresses, and ends. Nothing else has a capability.
x-device: &device
  <<: [*tun, *confined]
  image: ${RELAYLAB_IMAGE:-relaylab}-host
  cap_add: [NET_ADMIN]

x-done: &done {condition: service_completed_successfully}
x-started: &started {condition: service_started}

services:
  prepare:
    extends: {file: docker-compose.yml, service: prepare}
    environment: *environment

  emulator:
    <<: *node
    command: [compose-service, emulator]
    healthcheck: {<<: *health, test: [CMD, relaylab, ctl, status]}
    network_mode: ${RELAYLAB_NETWORK:-none} # bridge, for the live page
    working_dir: /scenarios
    volumes:
      - state:/state
      - ${RELAYLAB_FOLDER:-.}:/scenarios:ro
      - ${RELAYLAB_OUT:-./out}:/out
    # So that Ctrl-C and `stop` reach it first.
    depends_on: {prepare: *done, source: *started, relay: *started, destination: *started}

  relay:
    <<: *node
    command: [compose-service, relay]
    healthcheck: {<<: *health, test: [CMD, compose-service, joined, relay]}
    depends_on: {prepare: *done}
    deploy:
      replicas: 2

  client:
    <<: *host
    build:
      context: .
      dockerfile: Dockerfile.host
      args:
        BASE: ${RELAYLAB_BASE:-debian:12-slim}

  client-device:
    <<: *device
    command: [compose-service, device, "1"]
    network_mode: service:client

  source:
    <<: [*tun, *node]
    command: [compose-service, source, --tun, relay0]
    healthcheck: {<<: *health, test: [CMD, compose-service, joined, source]}
    network_mode: service:client
    depends_on: {prepare: *done, client-device: *done}

  server:
    <<: *host
    depends_on: {client: *started} # whose image it shares

  server-device:
    <<: *device
    command: [compose-service, device, "2"]
    network_mode: service:server

  destination:
    <<: [*tun, *node]
    command: [compose-service, destination, --tun, relay0]
    healthcheck: {<<: *health, test: [CMD, compose-service, joined, destination]}
    network_mode: service:server
    depends_on: {prepare: *done, server-device: *done}

volumes:
  state:
