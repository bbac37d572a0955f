{{- with .Values.monitoring.alerts }}
{{- if .enabled }}
{{- $release := printf "job=%q, namespace=%q" (include "baton.fullname" $) $.Release.Namespace }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ include "baton.fullname" $ | quote }}
  namespace: {{ $.Release.Namespace | quote }}
  labels:
    {{- merge (dict) .labels (include "baton.labels" $ | fromYaml) | toYaml | nindent 4 }}
spec:
  {{- $.Files.Get "monitoring/alerts.yaml" | replace `job="baton"` $release | fromYaml | toYaml | nindent 2 }}
{{- end }}
{{- end }}
