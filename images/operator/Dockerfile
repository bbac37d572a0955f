# Build from the root of the checkout, after `make build`.
ARG BASE=docker.io/library/node:24-slim
FROM ${BASE}

LABEL org.opencontainers.image.title="Baton operator" org.opencontainers.image.licenses="Apache-2.0"
# Each malloc arena and a large young generation hold memory that the operator does not use.
ENV NODE_ENV=production MALLOC_ARENA_MAX=2
COPY dist /opt/baton/dist
# COPY keeps the modes of the checkout, which a umask of 077 closes to other users.
RUN chmod -R a+rX /opt/baton
USER 65532:65532
ENTRYPOINT ["node", "--max-semi-space-size=2", "/opt/baton/dist/baton.mjs"]
CMD ["--help"]
