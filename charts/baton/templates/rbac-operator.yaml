{{- $name := include "baton.globalName" . }}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "baton.metadata" . | nindent 2 }}
  {{- with .Values.serviceAccount.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
automountServiceAccountToken: false

{{- range .Values.watchNamespaces | default list | uniq }}
{{- include "baton.grant" (dict "root" $ "rules" "baton.operatorRules" "name" $name "namespace" .) }}
{{- else }}
{{- include "baton.grant" (dict "root" $ "rules" "baton.operatorRules" "name" $name) }}
{{- end }}
{{- include "baton.grant" (dict "root" $ "rules" "baton.leaseRules" "name" (printf "%s:lease" $name) "namespace" .Release.Namespace) }}
{{- if (include "baton.store" . | fromYaml).secretName }}
{{- include "baton.grant" (dict "root" $ "rules" "baton.storeKeyRules" "name" (printf "%s:store-keys" $name) "namespace" .Release.Namespace) }}
{{- end }}
---
# TokenReviews and SubjectAccessReviews are cluster-scoped. Kubernetes' own role for them allows nothing else.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ printf "%s:reviews" $name | quote }}
  labels:
    {{- include "baton.labels" . | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: "system:auth-delegator"}
subjects:
  {{- include "baton.subjects" . | nindent 2 }}
