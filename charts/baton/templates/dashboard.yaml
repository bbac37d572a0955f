{{- with .Values.monitoring.dashboard }}
{{- if .enabled }}
{{- $namespace := .namespace | default $.Release.Namespace }}
{{- /* Releases from several namespaces may put their dashboards in one. */}}
{{- $prefix := ternary "" (printf "%s-" $.Release.Namespace) (eq $namespace $.Release.Namespace) }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ printf "%s%s-dashboard" $prefix (include "baton.fullname" $) | quote }}
  namespace: {{ $namespace | quote }}
  labels:
    {{- merge (dict) .labels (dict "grafana_dashboard" "1") (include "baton.labels" $ | fromYaml) | toYaml | nindent 4 }}
data:
  baton.json: {{ $.Files.Get "monitoring/dashboard.json" | quote }}
{{- end }}
{{- end }}
