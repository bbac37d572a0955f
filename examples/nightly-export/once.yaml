# The Schedule's run, to start by hand.
apiVersion: baton.dev/v1alpha1
kind: Workflow
metadata:
  name: export
spec:
  libraries: [export]
  workspace: { claimName: exports }
  args: { database: "postgres://postgres@shop-db/postgres" }
  chain:
    - service: export
