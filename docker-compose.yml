# The testbed, with a container for each node. docs/compose.md lists the variables.
# This file must work with Compose 1.29 and 2, so it has no top-level name.

x-environment: &environment
  RELAYLAB_CONNECT: tcp://emulator:5757
  RELAYLAB_SCENARIO: ${RELAYLAB_SCENARIO:-configs/quickstart.yaml}
  RELAYLAB_OPTIONS: ${RELAYLAB_OPTIONS:-}
  RELAYLAB_RUN: ${RELAYLAB_RUN:-}
  RELAYLAB_USER: ${RELAYLAB_USER:-10001:10001}
  RELAYLAB_VECTOR: ${RELAYLAB_VECTOR:-}

x-mounts: &mounts
  - state:/state
  - ${RELAYLAB_FOLDER:-.}:/scenarios:ro
  - ${RELAYLAB_OUT:-./out}:/out

# A node's container is healthy while that node has joined, and the emulator's while it answers.
x-health: &health
  interval: 5s
  timeout: 10s
  retries: 2

x-node: &node
  image: ${RELAYLAB_IMAGE:-relaylab}
  pull_policy: never
  user: ${RELAYLAB_USER:-10001:10001}
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment: *environment
  networks: [air]
  # While the emulator is down, its name is unknown. These keep the look-up short, and inside the container.
  dns: [127.0.0.1]
  dns_search: [.]
  dns_opt: ["timeout:1", "attempts:1"]
  volumes: ["state:/state:ro"]
  depends_on:
    prepare: {condition: service_completed_successfully}

services:
  # Runs once, as root, to make a results folder that both the emulator and the host's user can write.
  prepare:
    image: ${RELAYLAB_IMAGE:-relaylab}
    build:
      context: .
      args:
        BASE: ${RELAYLAB_BASE:-debian:12-slim}
    command: [compose-service, prepare]
    user: "0:0"
    network_mode: none
    environment: *environment
    volumes: *mounts

  emulator:
    <<: *node
    command: [compose-service, emulator]
    healthcheck: {<<: *health, test: [CMD, relaylab, ctl, status]}
    working_dir: /scenarios
    volumes: *mounts
    # So that Ctrl-C and `stop` reach it first. Relays that left before it would count as faults in the run.
    depends_on:
      prepare: {condition: service_completed_successfully}
      source: {condition: service_started}
      relay: {condition: service_started}
      destination: {condition: service_started}

  source:
    <<: *node
    command: [compose-service, source]
    healthcheck: {<<: *health, test: [CMD, compose-service, joined, source]}

  relay:
    <<: *node
    command: [compose-service, relay]
    healthcheck: {<<: *health, test: [CMD, compose-service, joined, relay]}
    deploy:
      replicas: 2

  destination:
    <<: *node
    command: [compose-service, destination]
    healthcheck: {<<: *health, test: [CMD, compose-service, joined, destination]}

networks:
  air:
    internal: true

volumes:
  state:
