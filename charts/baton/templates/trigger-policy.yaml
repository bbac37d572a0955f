{{- /*
The operator creates a Trigger's runs and reads its Secret, so the author must be able to do both. The policy is there
while triggers are off too: a Trigger that was written unchecked would come to life when they are turned on.
*/}}
{{- if semverCompare ">=1.30-0" .Capabilities.KubeVersion.Version }}
{{- $name := printf "%s.%s.triggers" .Release.Namespace (include "baton.fullname" .) }}
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: {{ $name | quote }}
  labels:
    {{- include "baton.labels" . | nindent 4 }}
spec:
  failurePolicy: Fail
  matchConstraints:
    {{- with .Values.watchNamespaces }}
    namespaceSelector:
      matchExpressions:
        - {key: kubernetes.io/metadata.name, operator: In, values: {{ uniq . | toJson }}}
    {{- end }}
    resourceRules:
      - {apiGroups: [baton.dev], apiVersions: ["*"], operations: [CREATE, UPDATE], resources: [triggers]}
  matchConditions:
    # The label chooses the install, and so the rights that runs may ask for.
    - name: changes-what-it-does
      expression: >-
        oldObject == null || object.spec != oldObject.spec ||
        object.metadata.?labels[?'baton.dev/instance'] != oldObject.metadata.?labels[?'baton.dev/instance']
  validations:
    - expression: authorizer.group('baton.dev').resource('workflows').namespace(request.namespace).check('create').allowed()
      messageExpression: >-
        'a Trigger starts Workflows, and ' + request.userInfo.username + ' may not create them in namespace ' + request.namespace
      reason: Forbidden
    - expression: authorizer.group('').resource('secrets').namespace(request.namespace).name(object.spec.secret.name).check('get').allowed()
      messageExpression: >-
        'spec.secret names the Secret ' + object.spec.secret.name + ', which ' + request.userInfo.username + ' may not get'
      reason: Forbidden
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: {{ $name | quote }}
  labels:
    {{- include "baton.labels" . | nindent 4 }}
spec:
  policyName: {{ $name | quote }}
  validationActions: [Deny]
{{- else if .Values.triggers.enabled }}
{{- fail "triggers.enabled needs Kubernetes 1.30 or later, where an admission policy can check the rights of a Trigger's author" }}
{{- end }}
