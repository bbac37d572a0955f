# Build from this folder. Node's binary is copied across, so both bases must use glibc.
ARG PYTHON_BASE=docker.io/library/python:3.13-slim
ARG NODE_BASE=docker.io/library/node:24-slim

FROM ${NODE_BASE} AS node

FROM ${PYTHON_BASE}
COPY --from=node /usr/local/bin/node /usr/local/bin/node
# For a Python base that lacks it. The loader looks here last, so a base's own copy wins.
COPY --from=node /usr/lib/*-linux-gnu/libstdc++.so.6 /usr/lib/
# The stock image has no bytecode, and a sandbox cannot write any, so every pod would compile what it imports.
RUN umask 022 && python3 -m compileall -q -x '/tests?/' "$(python3 -c 'import sysconfig; print(sysconfig.get_path("stdlib"))')"
COPY launcher/*.py /opt/baton/launcher/
# COPY keeps the modes of the checkout, which a umask of 077 closes to other users.
RUN python3 -m compileall -q --invalidation-mode unchecked-hash /opt/baton/launcher && chmod -R a+rX /opt/baton
USER 64535:64535
