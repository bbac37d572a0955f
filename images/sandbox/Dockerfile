# Build from this folder. Node's binary is copied across, so both bases must use glibc.
ARG PYTHON_BASE=python:3.13-slim
ARG NODE_BASE=node:24-slim

FROM ${NODE_BASE} AS node

FROM ${PYTHON_BASE}
COPY --from=node /usr/local/bin/node /usr/local/bin/node
# For a Python base that lacks it. The loader looks here last, so a base's own copy wins.
COPY --from=node /usr/lib/*-linux-gnu/libstdc++.so.6 /usr/lib/
COPY launcher/*.py /opt/baton/launcher/
USER 64535:64535
