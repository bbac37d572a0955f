# A Prometheus rule file. The chart narrows each job selector to its own release.
groups:
  - name: baton
    rules:
      - alert: BatonNoLeader
        expr: absent(baton_leader{job="baton"} == 1)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No Baton replica is reconciling, so no run advances.
          description: Check the operator's pods, their logs, and that Prometheus can scrape them.
      - alert: BatonReconcileErrors
        expr: >-
          sum by (namespace, job, kind) (rate(baton_reconciles_total{job="baton", outcome="error"}[10m]))
          / sum by (namespace, job, kind) (rate(baton_reconciles_total{job="baton"}[10m])) > 0.1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Over 10% of {{ $labels.kind }} reconciles fail.
          description: The operator's log names the objects and the errors.
      - alert: BatonQueueBacklog
        expr: max by (namespace, job, queue) (baton_queue_depth{job="baton"}) > 500
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.queue }} queue is not draining.
          description: Look at API latency and the operator's CPU. If both are low, raise the chart's concurrency.
      - alert: BatonApiErrors
        expr: >-
          sum by (namespace, job) (rate(baton_api_requests_total{job="baton", code=~"none|5xx|401|429"}[10m]))
          / sum by (namespace, job) (rate(baton_api_requests_total{job="baton"}[10m])) > 0.1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Over 10% of Baton's API requests fail or are throttled.
          description: Check the API server's health, and its priority and fairness settings.
      - alert: BatonTasksBlocked
        expr: >-
          sum by (namespace, job, reason)
          (baton_tasks_waiting{job="baton", reason=~"Unschedulable|QuotaExceeded|Forbidden"}) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Tasks cannot get pods ({{ $labels.reason }}).
          description: kubectl get btask -A shows which.
      - alert: BatonRunsFailing
        expr: >-
          sum by (namespace, job) (increase(baton_runs_finished_total{job="baton", phase="Failed"}[30m]))
          / (sum by (namespace, job) (increase(baton_runs_finished_total{job="baton"}[30m])) >= 10) > 0.5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Over half of recent runs failed.
          description: The dashboard shows the reasons, and baton get shows a run's root cause.
      - alert: BatonGatewayErrors
        expr: >-
          sum by (namespace, job) (rate(baton_gateway_requests_total{job="baton", code=~"5.."}[10m]))
          / sum by (namespace, job) (rate(baton_gateway_requests_total{job="baton"}[10m])) > 0.1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Over 10% of gateway requests end in a server error.
          description: Each request is a run, which baton list shows.
      - alert: BatonStoreErrors
        expr: >-
          sum by (namespace, job) (rate(baton_store_requests_total{job="baton", outcome="error"}[10m]))
          / sum by (namespace, job) (rate(baton_store_requests_total{job="baton"}[10m])) > 0.5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Most requests to the store fail, so steps with files do too.
          description: The operator's log has the store's answer.
      - alert: BatonStoreNotSwept
        expr: >-
          sum by (namespace, job) (increase(baton_store_sweeps_total{job="baton", outcome="error"}[2h])) > 1.5
          unless sum by (namespace, job) (increase(baton_store_sweeps_total{job="baton", outcome="ok"}[2h])) > 0
        labels: {severity: warning}
        annotations:
          summary: Files that nothing holds are not being removed.
          description: The operator's log says why, under "could not sweep the store".
      - alert: BatonTelemetrySinkDown
        expr: >-
          sum by (namespace, job, sink) (rate(baton_telemetry_errors_total{job="baton"}[5m])) > 0
          unless sum by (namespace, job, sink) (rate(baton_telemetry_sent_total{job="baton"}[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.sink }} sink takes no events.
          description: They are kept until the buffer is full. The operator's log has the error.
      - alert: BatonTelemetryDropped
        expr: sum by (namespace, job, sink, reason) (increase(baton_telemetry_dropped_total{job="baton"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Events for the {{ $labels.sink }} sink were dropped ({{ $labels.reason }}).
          description: The sink is down, slow or refusing them.
