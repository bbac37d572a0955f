apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "baton.metadata" . | nindent 2 }}
data:
  config.json: |
    {{- include "baton.settings" . | nindent 4 }}
