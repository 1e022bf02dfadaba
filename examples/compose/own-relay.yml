# Lay this over docker-compose.yml, and relay 2 is examples/threshold_relay.py, in a container of its own:
#
#   docker compose build
#   RELAYLAB_OPTIONS='--set relays.2.external=true' \
#       docker compose -f docker-compose.yml -f examples/compose/own-relay.yml up

services:
  relay:
    deploy:
      replicas: 1

  own-relay:
    image: ${RELAYLAB_IMAGE:-relaylab}-python
    build:
      context: examples
      dockerfile: compose/Dockerfile
      args:
        IMAGE: ${RELAYLAB_IMAGE:-relaylab}
    init: true
    read_only: true
    cap_drop: [ALL]
    networks: [air]
    environment:
      RELAYLAB_CONNECT: tcp://emulator:5757
      RELAYLAB_SLOT: 2
      OPENBLAS_NUM_THREADS: 1
    depends_on: [emulator]
