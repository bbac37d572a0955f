{{- $ports := include "baton.ports" . | fromYaml }}
apiVersion: v1
kind: Service
metadata:
  {{- include "baton.metadata" . | nindent 2 }}
spec:
  selector:
    {{- include "baton.selectorLabels" . | nindent 4 }}
  ports:
    {{- range list "api" "tasks" "metrics" }}
    - {name: {{ . }}, port: {{ get $ports . }}, targetPort: {{ . }}}
    {{- end }}
{{- range $part := list "gateway" "triggers" }}
{{- if (get $.Values $part).enabled }}
---
# A Service of its own, so that exposing the {{ $part }} exposes nothing else.
apiVersion: v1
kind: Service
metadata:
  name: {{ include "baton.fullname" $ }}-{{ $part }}
  namespace: {{ $.Release.Namespace | quote }}
  labels:
    {{- include "baton.labels" $ | nindent 4 }}
spec:
  selector:
    {{- include "baton.selectorLabels" $ | nindent 4 }}
  ports:
    - {name: {{ $part }}, port: {{ get $ports $part }}, targetPort: {{ $part }}}
{{- end }}
{{- end }}
