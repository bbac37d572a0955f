{{- define "baton.storeName" -}}
{{- include "baton.fullname" . }}-store
{{- end -}}

{{/* The operator's `store` settings, with those of the bundled store filled in. */}}
{{- define "baton.store" -}}
{{- $store := .Values.store | default dict | deepCopy -}}
{{- if $store.bundled -}}
{{- range list "bucket" "endpoint" "secretName" "ca" -}}
{{- if get $store . }}{{ fail (printf "store.bundled and store.%s cannot both be set" .) }}{{ end -}}
{{- end -}}
{{- $name := include "baton.storeName" . -}}
{{- $endpoint := printf "http://%s.%s.svc:8333" $name .Release.Namespace -}}
{{- $store = merge (dict "bucket" "baton" "endpoint" $endpoint "secretName" $name) (omit $store "pathStyle") -}}
{{- else if not $store.bucket -}}
{{- range list "endpoint" "secretName" "ca" "prefix" -}}
{{- if get $store . }}{{ fail (printf "store.%s needs store.bucket" .) }}{{ end -}}
{{- end -}}
{{- end -}}
{{- toYaml $store -}}
{{- end -}}

{{/* Another name than the operator's, so that its Service and its disruption budget leave this pod out. */}}
{{- define "baton.storeSelectorLabels" -}}
app.kubernetes.io/name: baton-store
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "baton.storeMetadata" -}}
name: {{ include "baton.storeName" . | quote }}
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- merge (include "baton.storeSelectorLabels" . | fromYaml) (include "baton.labels" . | fromYaml) | toYaml | nindent 2 }}
{{- end -}}
