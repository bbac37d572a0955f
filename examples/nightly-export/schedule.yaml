apiVersion: baton.dev/v1alpha1
kind: Schedule
metadata:
  name: nightly-export
spec:
  cron: "30 2 * * *"
  overlap: Forbid
  workflow:
    libraries: [export]
    workspace: { claimName: exports }
    args: { database: "postgres://postgres@shop-db/postgres" }
    chain:
      - service: export
