# images/build.sh compiles each folder of cmd/ into bin/, as a static program, and builds from there.
FROM scratch
LABEL org.opencontainers.image.title="Baton launcher" org.opencontainers.image.licenses="Apache-2.0"
COPY bin/ /bin/
USER 65532:65532
