# Adds the live page to docker-compose.yml, on the loopback of the Docker host. docs/compose.md explains it.
# An internal network cannot publish a port, so the emulator gets a second one.

services:
  emulator:
    environment:
      RELAYLAB_WATCH_PORT: ${RELAYLAB_WATCH_PORT:-5759}
    networks: [air, page]
    ports: ["127.0.0.1:${RELAYLAB_WATCH_PORT:-5759}:${RELAYLAB_WATCH_PORT:-5759}"]

networks:
  page:
