{{- define "baton.ports" -}}
metrics: 9090
api: 8080
tasks: 8081
gateway: 8082
triggers: 8083
{{- end -}}

{{/* The operator's configuration: every value that is not the chart's own, and what follows from the release. */}}
{{- define "baton.settings" -}}
{{- $name := include "baton.fullname" . -}}
{{- $ports := include "baton.ports" . | fromYaml -}}
{{- $settings := omit .Values
  "global" "enabled" "fullnameOverride" "image" "imagePullSecrets" "replicas" "leaseDuration" "resources"
  "extraEnv" "envFrom" "extraVolumes" "extraVolumeMounts" "podLabels" "podAnnotations"
  "podSecurityContext" "securityContext" "nodeSelector" "tolerations" "affinity" "priorityClassName"
  "podDisruptionBudget" "serviceAccount" "rbac" "admissionPolicies" "crds" "monitoring" "bundledStore" -}}
{{- $_ := set $settings "store" (include "baton.store" . | fromYaml) -}}
{{- $_ := set $settings "watchNamespaces" (.Values.watchNamespaces | default list | uniq) -}}
{{- $_ := set $settings "operator" (dict "namespace" .Release.Namespace "serviceAccount" $name) -}}
{{- $_ := set $settings "leaderElection" (dict "enabled" true "leaseName" $name "leaseDuration" .Values.leaseDuration) -}}
{{- $_ := set $settings "listen" (set (deepCopy $ports) "host" "") -}}
{{- $_ := set $settings "taskApiUrl" (printf "http://%s.%s.svc:%v" $name .Release.Namespace $ports.tasks) -}}
{{- toPrettyJson $settings -}}
{{- end -}}
