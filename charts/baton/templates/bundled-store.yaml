{{- if (.Values.store | default dict).bundled }}
{{- $name := include "baton.storeName" . }}
{{- $front := .Files.Get "files/store-front.mjs" }}
{{- /* An upgrade with --reuse-values has none of this chart's newer defaults. */}}
{{- $values := required "store.bundled needs the values under bundledStore; upgrade with --reset-then-reuse-values" .Values.bundledStore }}
# The operator fills it, so that no render differs from the last and no key is in git.
apiVersion: v1
kind: Secret
metadata:
  {{- include "baton.storeMetadata" . | nindent 2 }}
type: Opaque
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "baton.storeMetadata" . | nindent 2 }}
data:
  store-front.mjs: |
    {{- $front | nindent 4 }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "baton.storeMetadata" . | nindent 2 }}
spec:
  selector:
    {{- include "baton.storeSelectorLabels" . | nindent 4 }}
  ports:
    - {name: s3, port: 8333, targetPort: s3}
---
# Lets the pods of every namespace in, even where this one denies by default. The store itself calls nobody.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "baton.storeMetadata" . | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "baton.storeSelectorLabels" . | nindent 6 }}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{port: 8333}]
{{- if $values.size }}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  {{- include "baton.storeMetadata" . | nindent 2 }}
  annotations:
    # Runs outlive an uninstall, and so do their files.
    helm.sh/resource-policy: keep
spec:
  accessModes: [ReadWriteOnce]
  {{- with $values.storageClassName }}
  storageClassName: {{ . | quote }}
  {{- end }}
  resources:
    requests: {storage: {{ $values.size | quote }}}
{{- end }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "baton.storeMetadata" . | nindent 2 }}
spec:
  replicas: 1
  revisionHistoryLimit: 3
  strategy: {type: Recreate}
  selector:
    matchLabels:
      {{- include "baton.storeSelectorLabels" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "baton.storeSelectorLabels" . | nindent 8 }}
      annotations:
        checksum/front: {{ $front | sha256sum }}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 5
      {{- range $field := list "imagePullSecrets" "nodeSelector" "tolerations" "priorityClassName" }}
      {{- with get $.Values $field }}
      {{- dict $field . | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      securityContext:
        {{- $ids := ternary (dict "runAsUser" 65532 "runAsGroup" 65532 "fsGroup" 65532) dict .Values.pods.assignIds }}
        {{- merge (deepCopy (.Values.podSecurityContext | default dict)) $ids | toYaml | nindent 8 }}
      containers:
        - name: seaweedfs
          image: {{ $values.image | quote }}
          command: [/usr/bin/weed, server]
          args:
            - -dir=/data
            - -ip=127.0.0.1
            - -ip.bind=127.0.0.1
            - -master.telemetry=false
            - -master.peers=none
            - -master.volumeSizeLimitMB=256
            - -volume.max=0
            - -volume.preStopSeconds=0
            - -s3
            - -s3.port=8334
            - -s3.port.iceberg=0
            - -s3.iam=false
          workingDir: /data
          env:
            # Without keys SeaweedFS would admit anyone. The container does not start until the Secret has them.
            {{- range list "AWS_ACCESS_KEY_ID" "AWS_SECRET_ACCESS_KEY" }}
            - name: {{ . }}
              valueFrom:
                secretKeyRef: {name: {{ $name | quote }}, key: {{ . }}}
            {{- end }}
          terminationMessagePolicy: FallbackToLogsOnError
          resources:
            {{- toYaml $values.resources | nindent 12 }}
          securityContext:
            {{- toYaml .Values.securityContext | nindent 12 }}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tmp, mountPath: /tmp}
        - name: front
          image: {{ .Values.scriptImages.node | quote }}
          command: [node, /front/store-front.mjs, "8333", "8334"]
          ports:
            - {name: s3, containerPort: 8333}
          readinessProbe:
            httpGet: {path: /healthz, port: s3}
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 5
          resources:
            requests: {cpu: 50m, memory: 64Mi}
            limits: {memory: 512Mi}
          securityContext:
            {{- toYaml .Values.securityContext | nindent 12 }}
          volumeMounts:
            - {name: front, mountPath: /front, readOnly: true}
      volumes:
        - name: data
          {{- if $values.size }}
          persistentVolumeClaim: {claimName: {{ $name | quote }}}
          {{- else }}
          emptyDir: {}
          {{- end }}
        - {name: tmp, emptyDir: {}}
        - name: front
          configMap: {name: {{ $name | quote }}}
{{- end }}
