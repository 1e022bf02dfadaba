# The testbed's image holds the Python module. This adds what the module needs, and your node.
ARG IMAGE=relaylab
FROM ${IMAGE}
USER root
RUN apt-get -qq update \
    && DEBIAN_FRONTEND=noninteractive apt-get -qq install -y --no-install-recommends \
        python3-msgpack python3-numpy python3-zmq >/dev/null \
    && rm -rf /var/lib/apt/lists/*
COPY threshold_relay.py /node.py
USER 10001:10001
CMD ["python3", "/node.py"]
