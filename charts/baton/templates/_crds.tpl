{{/* Who else manages the CRD called .name. Empty when it is this release's, or not there yet. */}}
{{- define "baton.crdManager" -}}
{{- with lookup "apiextensions.k8s.io/v1" "CustomResourceDefinition" "" .name -}}
{{- $release := dig "metadata" "annotations" "meta.helm.sh/release-name" "" . -}}
{{- $namespace := dig "metadata" "annotations" "meta.helm.sh/release-namespace" "" . -}}
{{- if not $release -}}
a tool other than Helm
{{- else if or (ne $release $.release.Name) (ne $namespace $.release.Namespace) -}}
release {{ $release }} in namespace {{ $namespace }}
{{- end -}}
{{- end -}}
{{- end -}}
