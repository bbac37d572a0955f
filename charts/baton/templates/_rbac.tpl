{{/* What the operator may do in each namespace that it serves. */}}
{{- define "baton.operatorRules" -}}
- apiGroups: [baton.dev]
  resources: [workflows, chains, tasks, libraries, schedules, triggers]
  verbs: [get, list, watch]
- apiGroups: [baton.dev]
  resources: [workflows, chains, tasks]
  verbs: [create, patch, delete, deletecollection]
- apiGroups: [baton.dev]
  resources: [workflows/status, chains/status, tasks/status, schedules/status]
  verbs: [update]
{{- if .Values.triggers.enabled }}
- apiGroups: [baton.dev]
  resources: [triggers/status]
  verbs: [update]
{{- end }}
{{- if .Values.gateway.enabled }}
- apiGroups: [baton.dev]
  resources: [libraries]
  verbs: [create, update]
{{- end }}
- apiGroups: [""]
  resources: [pods]
  verbs: [get, list, watch, create, patch, delete, deletecollection]
- apiGroups: [""]
  resources: [pods/log]
  verbs: [get]
- apiGroups: [""]
  resources: [pods/attach]
  verbs: [get, create]
- apiGroups: [""]
  resources: [configmaps]
  verbs: [get, list, create, update, {{ if (include "baton.store" . | fromYaml).bucket }}patch, {{ end }}delete, deletecollection]
- apiGroups: [""]
  resources: [persistentvolumeclaims]
  verbs: [get, create]
- apiGroups: [""]
  resources: [serviceaccounts]
  verbs: [get]
- apiGroups: [""]
  resources: [events]
  verbs: [list, watch, create, patch]
- apiGroups: [networking.k8s.io]
  resources: [networkpolicies]
  verbs: [get, create, update]
{{- end -}}

{{/*
Four Leases: the election's, the telemetry checkpoint's, and those with the gateway's public keys and the store's install ID.
Kubernetes cannot limit `create` to a name.
*/}}
{{- define "baton.leaseRules" -}}
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  verbs: [create]
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  resourceNames:
    {{- range list "" "-telemetry" "-gateway" "-store" }}
    - {{ print (include "baton.fullname" $) . | quote }}
    {{- end }}
  verbs: [get, update]
{{- end -}}

{{- define "baton.storeKeyRules" -}}
- apiGroups: [""]
  resources: [secrets]
  resourceNames: [{{ (include "baton.store" . | fromYaml).secretName | quote }}]
  verbs: [get{{ if .Values.store.bundled }}, update{{ end }}]
{{- end -}}

{{- define "baton.subjects" -}}
- kind: ServiceAccount
  name: {{ include "baton.fullname" . | quote }}
  namespace: {{ .Release.Namespace | quote }}
{{- end -}}

{{/* A role called .name with the .rules template, bound to the operator: in .namespace, or else cluster-wide. */}}
{{- define "baton.grant" -}}
{{- $kind := ternary "Role" "ClusterRole" (hasKey . "namespace") -}}
{{- $metadata := merge (pick . "name" "namespace") (dict "labels" (include "baton.labels" .root | fromYaml)) }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata:
  {{- toYaml $metadata | nindent 2 }}
rules:
  {{- include .rules .root | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata:
  {{- toYaml $metadata | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: {{ $kind }}, name: {{ .name | quote }}}
subjects:
  {{- include "baton.subjects" .root | nindent 2 }}
{{- end -}}
