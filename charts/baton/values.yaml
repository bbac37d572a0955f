# For a parent chart's `condition: baton.enabled`. This chart does not read it.
enabled: true

# No image is published. `make images REGISTRY=...` builds the three that Baton needs; see docs/install.md.
image:
  repository: baton
  # Default: the chart's appVersion.
  tag: ""
  # Takes the tag's place when set.
  digest: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

# The name of the chart's objects. Default: the release's, with "-baton" unless it has that word.
fullnameOverride: ""

# One replica leads and reconciles; the others stand by.
replicas: 2
# The longest wait for a new leader after a crash. A leader that is asked to stop hands over at once.
leaseDuration: 15s
# Made only when there are several replicas.
podDisruptionBudget:
  enabled: true

resources:
  requests: { cpu: 100m, memory: 128Mi }
  limits: { memory: 1Gi }

# For telemetry credentials and certificates, as in a container.
extraEnv: []
envFrom: []
extraVolumes: []
extraVolumeMounts: []

podLabels: {}
podAnnotations: {}
podSecurityContext:
  runAsNonRoot: true
  seccompProfile: { type: RuntimeDefault }
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: { drop: [ALL] }
nodeSelector: {}
tolerations: []
# Default: replicas prefer different nodes.
affinity: {}
priorityClassName: ""

serviceAccount:
  annotations: {}
rbac:
  # Adds Baton's kinds to Kubernetes' own view, edit and admin roles.
  aggregate: true
# The policies that verify who submits, approves, cancels and retries. See docs/people.md.
# auto installs those that the cluster has, which `helm template` cannot know: for that, say both, validating or none.
admissionPolicies: auto
crds:
  # Installs and upgrades the CRDs, unless another release or tool already manages them. They outlive an uninstall.
  install: true

monitoring:
  serviceMonitor:
    enabled: false
    interval: 30s
    labels: {}
  alerts:
    enabled: false
    labels: {}
  dashboard:
    enabled: false
    labels: {}
    # Default: the release's.
    namespace: ""

# The pod that `store.bundled` runs.
bundledStore:
  image: docker.io/chrislusf/seaweedfs:4.18
  # Of its PersistentVolumeClaim. Empty means an emptyDir, whose files go with the pod.
  size: 10Gi
  # Default: the cluster's.
  storageClassName: ""
  resources:
    requests: { cpu: 100m, memory: 256Mi }

# Everything below goes to the operator's configuration file under the same keys.

# The namespaces to serve. None means all but the release's own.
watchNamespaces: []
# Serves only objects whose baton.dev/instance label is this. Empty serves those without the label.
instance: ""
# debug, info, warn, error or silent.
logLevel: info
# Reconciles in hand at a time, per kind.
concurrency: 16

# For scripts that name no image. TypeScript uses Node's. Include the registry: CRI-O can refuse a name without one.
scriptImages:
  node: docker.io/library/node:24-slim
  python: docker.io/library/python:3.13-slim
  sh: docker.io/library/busybox:1.37

std:
  # For git_clone in the built-in Library. Any image with git and a shell will do.
  gitImage: docker.io/library/buildpack-deps:bookworm-scm

launcher:
  # For services that take a result from a program's standard output or files. `make images` builds it.
  image: baton-launcher:0.1.0

pods:
  # How a call reaches a script's pod: over its standard input (attach), or in ConfigMaps (mount).
  delivery: attach
  # Accounts that services may name, as NAME or NAMESPACE/NAME. So may those labelled baton.dev/allowed=true.
  allowedServiceAccounts: []
  # Gives pods fixed user and group IDs. Turn it off where the cluster assigns them, as OpenShift does.
  assignIds: true
  # For services that set none.
  resources: {}
  # Which finished pods are deleted before their run is: OnSuccess, Always or Never.
  cleanup: OnSuccess
  cleanupDelay: 1m
  # How long a pod may take to start, and how long a quota may refuse it.
  startTimeout: 30m
  # The same for a pod whose image or Secret is missing.
  brokenStartTimeout: 2m
  # How long a pod's node may be unreachable before the attempt counts as lost.
  lostNodeTimeout: 5m
  # How long a pod that was started ahead waits for a call.
  warmIdleTimeout: 5m

# env, resources, pod, retry and timeout for every script and container, below a run's own `defaults`.
defaults: {}

# Namespaces whose Libraries any run may name, as NAMESPACE/NAME. Every signed-in user may then read those Libraries.
sharedLibraryNamespaces: []

runs:
  # For runs that set none.
  timeout: 7d
  ttl: 7d
  # How long a finished run stays in the operator's memory.
  historyDelay: 2m
  # How long a run waits for a Library that is not there yet.
  libraryTimeout: 2m
  # Tasks in one run.
  maxTasks: 20000

# Where files live: any S3-compatible bucket. Without one, a run that has files is refused. See docs/store.md.
store:
  # Runs a one-pod store, for trying Baton out, in place of the next seven values.
  bundled: false
  bucket: ""
  # Empty means Amazon S3.
  endpoint: ""
  region: us-east-1
  prefix: ""
  # pathStyle: true by default with an endpoint, and false without.
  # PEM certificates, for an endpoint with a private CA.
  ca: ""
  # A Secret in the release's namespace with AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY. Empty means a workload identity.
  secretName: ""
  # How long a file may wait for a run to name it.
  grace: 1h
  sweepInterval: 30m
  # How long code and packages stay once nothing names them.
  unusedCodeTtl: 7d

# Services with `sandbox: true`, and jobs. See docs/sandbox.md.
sandbox:
  image: baton-sandbox:0.1.0
  # For instance gVisor's or Kata's.
  runtimeClassName: ""
  memoryMiB: 256
  cpuMillicores: 1000
  scratchMiB: 64
  processes: 64
  timeout: 30s
  outputBytes: 1000000

# The job gateway. docs/gateway.md lists its limits, which go here too.
gateway:
  enabled: false
  # The base of URLs that apps hand out, when a proxy stands in front.
  publicUrl: ""
  # Idle sandbox pods kept for each account that was used lately.
  warmPods: 4

# URLs that start runs, for webhooks and CloudEvents. They need Kubernetes 1.30 or later. See docs/triggers.md.
triggers:
  enabled: false
  # Where senders reach the triggers' Service, such as https://hooks.example.com. Each Trigger's status.url starts with it.
  publicUrl: ""
  maxBodyBytes: 1000000
  # For each Trigger on each replica, whether or not they start a run. Only authenticated deliveries count.
  deliveriesPerMinute: 600

# Credentials come from extraEnv or envFrom. See docs/telemetry.md, also for the buffers' sizes.
telemetry:
  kubernetesEvents: true
  # Whether CloudEvents carry arguments and results.
  includeValues: true
  http:
    url: ""
  kafka:
    brokers: []
    topic: baton-events
    tls: false
    saslMechanism: SCRAM-SHA-512
