{{- if .Values.rbac.aggregate }}
{{- range $role := list "view" "edit" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ printf "%s:%s" (include "baton.globalName" $) $role | quote }}
  labels:
    {{- include "baton.labels" $ | nindent 4 }}
    rbac.authorization.k8s.io/aggregate-to-{{ $role }}: "true"
rules:
  - apiGroups: [baton.dev]
    resources: [workflows, chains, tasks, libraries, schedules, triggers]
    verbs: [get, list, watch{{ if eq $role "edit" }}, create, update, patch, delete, deletecollection{{ end }}]
  # Results and logs, so that the role is also enough when bound alone.
  - apiGroups: [""]
    resources: [configmaps, pods/log]
    verbs: [get]
  {{- if eq $role "edit" }}
  # Files go to and from the store through a relay pod. Kubernetes' own edit role has this too.
  - apiGroups: [""]
    resources: [pods/portforward]
    verbs: [get, create]
  {{- end }}
{{- end }}
{{- end }}
