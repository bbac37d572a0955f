apiVersion: baton.dev/v1alpha1
kind: Schedule
metadata:
  name: nightly
spec:
  cron: "30 2 * * *"
  timeZone: Europe/Paris
  overlap: Forbid
  startingDeadline: 1h
  workflow:
    chain:
      - service: report
    services:
      report:
        returns: [day]
        script:
          language: sh
          source: date +%F > "$BATON_RESULTS/day"
