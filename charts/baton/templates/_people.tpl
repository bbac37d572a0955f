{{/* The version in which to install the kind of admission policy called .kind. Empty if it is not to be installed. */}}
{{- define "baton.policyVersion" -}}
{{- $mode := .root.Values.admissionPolicies | default "auto" -}}
{{- if or (eq $mode "auto") (eq $mode "both") (and (eq $mode "validating") (eq .kind "ValidatingAdmissionPolicy")) -}}
{{- $version := ternary "" "v1" (eq $mode "auto") -}}
{{- range list "v1beta1" "v1" -}}
{{- if $.root.Capabilities.APIVersions.Has (printf "admissionregistration.k8s.io/%s/%s" . $.kind) }}{{ $version = . }}{{ end -}}
{{- end -}}
{{- $version -}}
{{- end -}}
{{- end -}}

{{/*
What the policies see. Only the Chains and Tasks that the operator makes for ordinary steps have these labels, and a
selector passes over them before any CEL is run. `isSeenByPolicies` in operator/api/people.ts says the same.
*/}}
{{- define "baton.peopleScopes" -}}
workflows: {resources: [workflows, schedules, triggers]}
chains: {resources: [chains], label: {key: baton.dev/run, operator: DoesNotExist}}
tasks: {resources: [tasks], label: {key: baton.dev/service, operator: DoesNotExist}}
guarded: {resources: [chains, tasks], label: {key: baton.dev/guarded, operator: Exists}}
{{- end -}}

{{- define "baton.peopleRules" -}}
resourceRules:
  - {apiGroups: [baton.dev], apiVersions: ["*"], operations: [CREATE, UPDATE], resources: {{ toJson . }}}
{{- end -}}

{{/* A binding of the policy called .name, of this .kind and .version, for each of .scopes. */}}
{{- define "baton.peopleBindings" -}}
{{- range $suffix, $scope := .scopes }}
---
apiVersion: admissionregistration.k8s.io/{{ $.version }}
kind: {{ $.kind }}Binding
metadata:
  name: {{ printf "%s.%s" $.name $suffix | quote }}
  labels:
    {{- include "baton.labels" $.root | nindent 4 }}
spec:
  policyName: {{ $.name | quote }}
  {{- if eq $.kind "ValidatingAdmissionPolicy" }}
  validationActions: [Deny]
  {{- end }}
  matchResources:
    {{- include "baton.peopleRules" $scope.resources | nindent 4 }}
    {{- with $scope.label }}
    objectSelector: {matchExpressions: [{{ toJson . }}]}
    {{- end }}
    {{- with $.root.Values.watchNamespaces }}
    namespaceSelector:
      matchExpressions:
        - {key: kubernetes.io/metadata.name, operator: In, values: {{ uniq . | toJson }}}
    {{- end }}
{{- end }}
{{- end -}}

{{/* What a request does, for both policies. `acts` and `mine` are by annotation. */}}
{{- define "baton.peopleVariables" -}}
- {name: user, expression: request.userInfo.username}
- {name: spec, expression: dyn(object).spec}
- {name: oldSpec, expression: "oldObject == null ? dyn({}) : dyn(oldObject).spec"}
- {name: names, expression: "dyn(object).metadata.?annotations.orValue({})"}
- {name: oldNames, expression: "oldObject == null ? dyn({}) : dyn(oldObject).metadata.?annotations.orValue({})"}
- {name: round, expression: "string(variables.spec.?retryCount.orValue(0)) + ':'"}
- {name: retries, expression: "variables.spec.?retryCount.orValue(0) != variables.oldSpec.?retryCount.orValue(0)"}
- name: acts
  expression: >-
    {
      'baton.dev/submitted-by': oldObject == null || request.resource.resource in ['schedules', 'triggers'] &&
        ['workflow', 'args'].exists(field, variables.spec[?field] != variables.oldSpec[?field]),
      'baton.dev/cancelled-by': variables.spec.?cancel.orValue(false) == true &&
        (variables.retries || variables.oldSpec.?cancel.orValue(false) != true),
      'baton.dev/retried-by': variables.retries,
      'baton.dev/decided-by': has(variables.spec.decision) &&
        (variables.retries || variables.spec.?decision != variables.oldSpec.?decision),
      'baton.dev/submitted-for': false
    }
- name: mine
  expression: >-
    {
      'baton.dev/submitted-by': string(variables.user),
      'baton.dev/cancelled-by': variables.round + variables.user,
      'baton.dev/retried-by': variables.round + variables.user,
      'baton.dev/decided-by': variables.round + variables.user
    }
# The operator believes submitted-for only on a run that it submitted itself, so anyone may start with one.
- {name: keys, expression: "variables.acts.filter(key, oldObject != null || key != 'baton.dev/submitted-for')"}
{{- end -}}
