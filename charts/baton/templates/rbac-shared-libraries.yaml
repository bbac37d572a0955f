{{- /* The operator reads a shared Library to run it, and the command line to check a run's arguments. */}}
{{- range .Values.sharedLibraryNamespaces | default list | uniq }}
{{- $name := printf "%s:shared-libraries" (include "baton.globalName" $) }}
{{- $metadata := dict "name" $name "namespace" . "labels" (include "baton.labels" $ | fromYaml) }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  {{- toYaml $metadata | nindent 2 }}
rules:
  - apiGroups: [baton.dev]
    resources: [libraries]
    verbs: [get]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  {{- toYaml $metadata | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name | quote }}}
subjects:
  - {apiGroup: rbac.authorization.k8s.io, kind: Group, name: "system:authenticated"}
{{- end }}
