{{- /*
Who submitted, cancelled, retried and decided: see docs/people.md. Nothing here depends on the release, so the policies
of two installs agree where they overlap.
*/}}
{{- $name := printf "%s.%s.people" .Release.Namespace (include "baton.fullname" .) }}
{{- $scopes := include "baton.peopleScopes" . | fromYaml }}
{{- $resources := list "workflows" "chains" "tasks" "schedules" "triggers" }}

{{- $kind := "ValidatingAdmissionPolicy" }}
{{- with include "baton.policyVersion" (dict "root" $ "kind" $kind) }}
---
apiVersion: admissionregistration.k8s.io/{{ . }}
kind: {{ $kind }}
metadata:
  name: {{ $name | quote }}
  labels:
    {{- include "baton.labels" $ | nindent 4 }}
spec:
  failurePolicy: Fail
  matchConstraints:
    {{- include "baton.peopleRules" $resources | nindent 4 }}
  variables:
    {{- include "baton.peopleVariables" $ | nindent 4 }}
    # A name may be left out or kept. It may not be kept where it would be read as this request's.
    # Of two people who cancel or retry at once, the second changes nothing but the name.
    - name: forged
      expression: >-
        variables.keys.filter(key, key in variables.names && (
          variables.names[?key] == variables.oldNames[?key]
            ? variables.acts[key] && variables.names[key] != variables.mine[key] &&
              (key == 'baton.dev/submitted-by' || variables.names[key].startsWith(variables.round))
            : variables.names[?key] != variables.mine[?key] || !(
                variables.acts[key] ||
                key == 'baton.dev/cancelled-by' && variables.spec.?cancel.orValue(false) == true ||
                key == 'baton.dev/retried-by' && variables.round != '0:')))
    - {name: labels, expression: "dyn(object).metadata.?labels.orValue({})"}
    - {name: oldLabels, expression: "oldObject == null ? dyn({}) : dyn(oldObject).metadata.?labels.orValue({})"}
    - {name: oldStatus, expression: "oldObject == null ? dyn({}) : dyn(oldObject).?status.orValue({})"}
    - {name: approval, expression: "variables.spec.?approval.orValue({})"}
    - name: isRestricted
      expression: has(variables.approval.approvers) || variables.approval.?excludeSubmitter.orValue(false) == true
    # Taking a decision back is deciding too, unless a retry asks anew.
    - name: decides
      expression: >-
        variables.isRestricted && (variables.acts['baton.dev/decided-by'] ||
          has(variables.oldSpec.decision) && !has(variables.spec.decision) && !variables.retries)
    - name: submitters
      expression: >-
        variables.oldStatus.?people.orValue([]).filter(one, one.action == 'Submitted' && has(one.user)).map(one, one.user)
  validations:
    # The operator asks for this as a dry run, and knows by the message that the policy is in force.
    - expression: "!variables.decides || oldObject != null"
      message: an approval that limits who may decide it cannot be created with its decision
      reason: Forbidden
    - expression: >-
        !variables.decides || !has(variables.approval.approvers) ||
        variables.user in variables.approval.approvers.?users.orValue([]) ||
        variables.approval.approvers.?groups.orValue([]).exists(group, group in request.userInfo.groups)
      messageExpression: "variables.user + ' is not among the approvers of this step'"
      reason: Forbidden
    - expression: >-
        !variables.decides || variables.approval.?excludeSubmitter.orValue(false) != true ||
        size(variables.submitters) > 0 && !(variables.user in variables.submitters)
      messageExpression: >-
        size(variables.submitters) > 0
          ? variables.user + ' submitted this run, so someone else must decide'
          : 'this approval is not waiting yet; try again'
      reason: Forbidden
    - expression: size(variables.forged) == 0
      messageExpression: >-
        'the annotation ' + variables.forged[0] + ' may only name the user who does that, and you are ' +
        variables.user + '; leave it out'
      reason: Forbidden
    # Otherwise an object could be written out of this policy's sight, and then be brought back.
    - expression: >-
        oldObject == null || !(request.resource.resource in ['chains', 'tasks']) ||
        [request.resource.resource == 'chains' ? 'baton.dev/run' : 'baton.dev/service', 'baton.dev/guarded'].all(
          key, variables.labels[?key] == variables.oldLabels[?key])
      message: the labels baton.dev/run, baton.dev/service and baton.dev/guarded cannot be changed
      reason: Forbidden
    - expression: "!has(variables.oldStatus.guarded) || variables.spec.?reload == variables.oldSpec.?reload"
      message: an approval of this run limits who may decide it, so the run cannot be mended; submit a new run
      reason: Forbidden
    # Whoever may write a Task's status is an operator, or could pass any step anyway. Garbage collection removes owners.
    - expression: >-
        !('baton.dev/guarded' in variables.labels) || !(request.resource.resource in ['chains', 'tasks']) ||
        oldObject != null &&
          (!has(dyn(object).metadata.ownerReferences) ||
            dyn(object).metadata.?ownerReferences == dyn(oldObject).metadata.?ownerReferences) &&
          [variables.labels, variables.oldLabels].all(one, one.all(key,
            !key.startsWith('baton.dev/') || variables.labels[?key] == variables.oldLabels[?key])) &&
          [variables.spec, variables.oldSpec].all(one, one.all(field,
            field in ['decision', 'cancel'] || variables.spec[?field] == variables.oldSpec[?field])) ||
        authorizer.group('baton.dev').resource('tasks').subresource('status').namespace(request.namespace).check('update').allowed()
      message: an approval of this run limits who may decide it, so only the operator may make or change its Chains and Tasks
      reason: Forbidden
{{- include "baton.peopleBindings" (dict "root" $ "name" $name "kind" $kind "version" . "scopes" $scopes) }}
{{- end }}

{{- $kind = "MutatingAdmissionPolicy" }}
{{- with include "baton.policyVersion" (dict "root" $ "kind" $kind) }}
---
apiVersion: admissionregistration.k8s.io/{{ . }}
kind: {{ $kind }}
metadata:
  name: {{ $name | quote }}
  labels:
    {{- include "baton.labels" $ | nindent 4 }}
spec:
  # This runs before the schema is checked, which has the better message for a malformed object.
  failurePolicy: Ignore
  reinvocationPolicy: Never
  matchConstraints:
    {{- include "baton.peopleRules" $resources | nindent 4 }}
  # A mutation is refused for the few seconds that an API server takes to learn a CRD, so ask for none in vain.
  matchConditions:
    - name: may-need-a-name
      expression: >-
        oldObject != null
          ? dyn(object).spec != dyn(oldObject).spec || object.metadata.?annotations != oldObject.metadata.?annotations
          : object.metadata.?annotations[?'baton.dev/submitted-by'].orValue('') != request.userInfo.username ||
            ['cancel', 'retryCount', 'decision'].exists(field, field in dyn(object).spec) ||
            ['cancelled', 'retried', 'decided'].exists(verb, 'baton.dev/' + verb + '-by' in object.metadata.annotations)
    - name: is-not-the-probe
      expression: "!(request.?dryRun.orValue(false) && request.?name.orValue('') == 'baton-policy-probe')"
  variables:
    {{- include "baton.peopleVariables" $ | nindent 4 }}
  mutations:
    - patchType: JSONPatch
      jsonPatch:
        expression: >-
          (has(object.metadata.annotations) ? [] : [JSONPatch{op: 'add', path: '/metadata/annotations', value: {}}]) +
          variables.keys.filter(key, variables.acts[key] || key in variables.oldNames || key in variables.names).map(key,
            variables.acts[key] || key in variables.oldNames
              ? JSONPatch{
                  op: 'add',
                  path: '/metadata/annotations/' + jsonpatch.escapeKey(key),
                  value: variables.acts[key] ? variables.mine[key] : variables.oldNames[key]
                }
              : JSONPatch{op: 'remove', path: '/metadata/annotations/' + jsonpatch.escapeKey(key)})
{{- include "baton.peopleBindings" (dict "root" $ "name" $name "kind" $kind "version" . "scopes" (omit $scopes "guarded")) }}
{{- end }}
