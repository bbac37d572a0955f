# Generated from operator/api by `make crds`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: chains.baton.dev
spec:
  group: baton.dev
  scope: Namespaced
  names:
    kind: Chain
    listKind: ChainList
    plural: chains
    singular: chain
    shortNames:
      - bchain
    categories:
      - baton
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Phase
          type: string
          jsonPath: .status.phase
        - name: Progress
          type: string
          jsonPath: .status.progress
        - name: Reason
          type: string
          jsonPath: .status.reason
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
        - name: Finished
          type: date
          jsonPath: .status.finishedAt
          priority: 1
        - name: Message
          type: string
          jsonPath: .status.message
          priority: 1
        - name: Run
          type: string
          jsonPath: .spec.lineage.root.name
          priority: 1
      schema:
        openAPIV3Schema:
          type: object
          description: A sequence of steps and the bag of values that flows along it. Applied alone, it is a run.
          required:
            - spec
          properties:
            apiVersion:
              type: string
              description: baton.dev/v1alpha1
            kind:
              type: string
              description: Chain
            metadata:
              type: object
            spec:
              type: object
              properties:
                args:
                  description: The bag at the start.
                  type: object
                  x-kubernetes-preserve-unknown-fields: true
                  maxProperties: 256
                services:
                  description: Services of this run. They beat `libraries`.
                  type: object
                  additionalProperties:
                    type: object
                    properties:
                      description:
                        description: Shown by `baton info` and the web UI.
                        type: string
                        maxLength: 4096
                      params:
                        description: The arguments it receives. "*" receives the whole bag.
                        type: object
                        additionalProperties:
                          type: object
                          properties:
                            type:
                              description: The value's type. None means any.
                              type: string
                              enum:
                                - string
                                - integer
                                - number
                                - boolean
                                - array
                                - object
                            description:
                              description: Shown by `baton info` and in the submit form.
                              type: string
                              maxLength: 4096
                            default:
                              description: Used when the bag has no such name. "@name" takes another value.
                              x-kubernetes-preserve-unknown-fields: true
                              nullable: true
                            optional:
                              description: The service runs without this argument.
                              type: boolean
                        maxProperties: 128
                        x-kubernetes-validations:
                          - rule: self.all(name, name.matches(r'^([A-Za-z_][A-Za-z0-9_]{0,62}|\*)$'))
                            message: a param's name must be "*", or 1 to 63 letters, digits or underscores that do not start with a digit
                      returns:
                        description: Its results' names. "*" admits any others.
                        maxItems: 256
                        type: array
                        items:
                          type: string
                          maxLength: 63
                          pattern: ^([A-Za-z_][A-Za-z0-9_]{0,62}|\*)$
                        x-kubernetes-list-type: set
                      script:
                        description: Code that runs in a stock image.
                        type: object
                        properties:
                          language:
                            type: string
                            enum:
                              - node
                              - typescript
                              - python
                              - sh
                            description: The interpreter.
                          source:
                            type: string
                            minLength: 1
                            maxLength: 400000
                            description: The code. The CLI fills it in from `file`.
                          image:
                            description: 'Any image that has the interpreter. Default: the install''s image for the language.'
                            type: string
                            minLength: 1
                            maxLength: 512
                          file:
                            type: string
                            description: Only for the `baton` command, which reads the file into `source`.
                        required:
                          - language
                        x-kubernetes-validations:
                          - rule: '!has(self.file)'
                            message: 'the cluster cannot read script.file: use `baton render FILE | kubectl apply -f -`, or script.source'
                          - rule: has(self.source) || has(self.file)
                            message: a script needs source
                      container:
                        description: A program in an image of your own.
                        type: object
                        properties:
                          image:
                            type: string
                            minLength: 1
                            maxLength: 512
                            description: Any image, even one without a shell.
                          command:
                            description: Replaces the image's entrypoint.
                            maxItems: 256
                            type: array
                            items:
                              type: string
                          args:
                            description: Replaces the image's command.
                            maxItems: 256
                            type: array
                            items:
                              type: string
                        required:
                          - image
                      builtin:
                        description: A body that the operator supplies. The job gateway uses `job`.
                        type: string
                        enum:
                          - job
                      children:
                        description: It may enqueue chains as it runs.
                        type: boolean
                      sandbox:
                        description: Runs the script with no network, credentials or privileges, and tight limits.
                        type: boolean
                      retry:
                        description: How often to try again after a failure.
                        type: object
                        properties:
                          limit:
                            description: Attempts after the first. Default 0.
                            type: integer
                            minimum: 0
                            maximum: 100
                            format: int32
                          backoff:
                            description: The wait before the first retry; it doubles each time. Default 1s.
                            type: string
                            maxLength: 40
                            pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                          maxBackoff:
                            description: The longest wait between attempts. Default 5m.
                            type: string
                            maxLength: 40
                            pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                          infrastructure:
                            description: Attempts allowed for lost pods (eviction, node loss, deletion), apart from `limit`. Default 3.
                            type: integer
                            minimum: 0
                            maximum: 100
                            format: int32
                      timeout:
                        description: The time allowed for each attempt.
                        type: string
                        maxLength: 40
                        pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                      cache:
                        description: Reuses the results of an earlier call in this namespace with the same definition and arguments.
                        type: object
                        properties:
                          maxAge:
                            description: How long a result may be reused. Default 1d.
                            type: string
                            maxLength: 40
                            pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                      semaphore:
                        description: Limits how many calls run at a time, first come first served.
                        type: object
                        properties:
                          name:
                            type: string
                            maxLength: 253
                            pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                            description: Shared by every run of the namespace.
                          limit:
                            description: Holders at a time. Default 1.
                            type: integer
                            minimum: 1
                            format: int32
                          timeout:
                            description: 'The longest wait for a permit. Default: until the run times out.'
                            type: string
                            maxLength: 40
                            pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                        required:
                          - name
                      warm:
                        description: 'In a Library: keeps a standing pool of pods for this script. Each serves one call.'
                        type: object
                        properties:
                          pods:
                            type: integer
                            minimum: 0
                            maximum: 50
                            description: Idle pods to keep ready.
                            format: int32
                        required:
                          - pods
                      display:
                        description: How the call looks in the web UI.
                        type: object
                        properties:
                          show:
                            description: Arguments and results to print on the node.
                            maxItems: 32
                            type: array
                            items:
                              type: string
                              maxLength: 63
                              pattern: ^[A-Za-z_][A-Za-z0-9_]{0,62}$
                          html:
                            description: A Mustache template over arguments and results.
                            type: string
                            maxLength: 16384
                          collapse:
                            description: Service names to fold within this service's subtree.
                            type: object
                            additionalProperties:
                              type: string
                              enum:
                                - self
                                - descendants
                      env:
                        description: Environment variables, as in a container.
                        maxItems: 128
                        type: array
                        items:
                          type: object
                          properties:
                            name:
                              type: string
                              minLength: 1
                              maxLength: 253
                              description: The variable's name.
                            value:
                              description: Its value.
                              type: string
                            valueFrom:
                              description: As in a container, for instance `secretKeyRef`.
                              type: object
                              x-kubernetes-preserve-unknown-fields: true
                          required:
                            - name
                      resources:
                        description: Requests and limits, as in a container.
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                      pod:
                        description: Volumes, account, placement and security context, under Kubernetes' own names.
                        type: object
                        properties:
                          labels:
                            description: Added to the pod.
                            type: object
                            additionalProperties:
                              type: string
                          annotations:
                            description: Added to the pod.
                            type: object
                            additionalProperties:
                              type: string
                          serviceAccountName:
                            description: Mounts this account's token. The install must allow the account.
                            type: string
                            maxLength: 253
                            pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                          volumes:
                            description: As in a Pod.
                            maxItems: 64
                            type: array
                            items:
                              type: object
                              x-kubernetes-preserve-unknown-fields: true
                          volumeMounts:
                            description: As in a container.
                            maxItems: 64
                            type: array
                            items:
                              type: object
                              x-kubernetes-preserve-unknown-fields: true
                          envFrom:
                            description: As in a container.
                            maxItems: 64
                            type: array
                            items:
                              type: object
                              x-kubernetes-preserve-unknown-fields: true
                          nodeSelector:
                            description: As in a Pod.
                            type: object
                            additionalProperties:
                              type: string
                          affinity:
                            description: As in a Pod.
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                          tolerations:
                            description: As in a Pod.
                            maxItems: 64
                            type: array
                            items:
                              type: object
                              x-kubernetes-preserve-unknown-fields: true
                          topologySpreadConstraints:
                            description: As in a Pod.
                            maxItems: 64
                            type: array
                            items:
                              type: object
                              x-kubernetes-preserve-unknown-fields: true
                          priorityClassName:
                            description: As in a Pod.
                            type: string
                            maxLength: 253
                            pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                          runtimeClassName:
                            description: As in a Pod.
                            type: string
                            maxLength: 253
                            pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                          schedulerName:
                            description: As in a Pod.
                            type: string
                            maxLength: 253
                            pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                          imagePullSecrets:
                            description: As in a Pod.
                            maxItems: 64
                            type: array
                            items:
                              type: object
                              x-kubernetes-preserve-unknown-fields: true
                          imagePullPolicy:
                            description: As in a container.
                            type: string
                            enum:
                              - Always
                              - IfNotPresent
                              - Never
                          securityContext:
                            description: The Pod's; its fields replace the restricted defaults.
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                          containerSecurityContext:
                            description: The container's; its fields replace the defaults.
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                          terminationGracePeriodSeconds:
                            description: As in a Pod. Default 10.
                            type: integer
                            minimum: 0
                            maximum: 3600
                            format: int32
                      chain:
                        description: Steps that need no pod of their own; `returns` are picked from their bag.
                        minItems: 1
                        maxItems: 200
                        type: array
                        items:
                          type: object
                          properties:
                            name:
                              description: 'A name for the call tree. Default: the service''s.'
                              type: string
                              maxLength: 63
                              pattern: ^[A-Za-z_][A-Za-z0-9_-]{0,62}$
                            service:
                              description: The service to call. `$orig` is the one that the calling service overrides.
                              type: string
                              maxLength: 63
                              pattern: ^([A-Za-z_][A-Za-z0-9_-]{0,62}|\$orig)$
                            approval:
                              description: Waits, without a pod, until someone approves or rejects.
                              type: object
                              properties:
                                message:
                                  description: What the approver is asked.
                                  type: string
                                  maxLength: 4096
                                params:
                                  description: Values that the approver supplies; they are the step's results.
                                  type: object
                                  additionalProperties:
                                    type: object
                                    properties:
                                      type:
                                        description: The value's type. None means any.
                                        type: string
                                        enum:
                                          - string
                                          - integer
                                          - number
                                          - boolean
                                          - array
                                          - object
                                      description:
                                        description: Shown by `baton info` and in the submit form.
                                        type: string
                                        maxLength: 4096
                                      default:
                                        description: Used when the bag has no such name. "@name" takes another value.
                                        x-kubernetes-preserve-unknown-fields: true
                                        nullable: true
                                      optional:
                                        description: The service runs without this argument.
                                        type: boolean
                                  maxProperties: 128
                            args:
                              description: Values that beat the bag and flow on. "@name" takes another value; "@@x" is the text @x.
                              type: object
                              x-kubernetes-preserve-unknown-fields: true
                              maxProperties: 256
                            when:
                              description: A CEL expression over the bag. The step is skipped when it is false.
                              type: string
                              minLength: 1
                              maxLength: 2048
                            forEach:
                              description: Runs the step once per item. Each result becomes a list in input order.
                              type: object
                              properties:
                                item:
                                  type: string
                                  maxLength: 63
                                  pattern: ^[A-Za-z_][A-Za-z0-9_]{0,62}$
                                  description: The name that each item is passed under.
                                in:
                                  x-kubernetes-preserve-unknown-fields: true
                                  nullable: true
                                  description: A list, or "@name" of one.
                              required:
                                - item
                                - in
                            maxParallel:
                              description: Items or branches at a time. Default 50.
                              type: integer
                              minimum: 1
                              maximum: 1000
                              format: int32
                            continueOnFailure:
                              description: The chain goes on when this step fails.
                              type: boolean
                            retry:
                              description: Replaces the service's retry policy.
                              type: object
                              properties:
                                limit:
                                  description: Attempts after the first. Default 0.
                                  type: integer
                                  minimum: 0
                                  maximum: 100
                                  format: int32
                                backoff:
                                  description: The wait before the first retry; it doubles each time. Default 1s.
                                  type: string
                                  maxLength: 40
                                  pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                                maxBackoff:
                                  description: The longest wait between attempts. Default 5m.
                                  type: string
                                  maxLength: 40
                                  pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                                infrastructure:
                                  description: Attempts allowed for lost pods (eviction, node loss, deletion), apart from `limit`. Default 3.
                                  type: integer
                                  minimum: 0
                                  maximum: 100
                                  format: int32
                            timeout:
                              description: The time allowed for each attempt, branch or approval. Replaces the service's.
                              type: string
                              maxLength: 40
                              pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                            parallel:
                              description: Branches that start from the same bag; their results merge in written order.
                              minItems: 1
                              maxItems: 50
                              type: array
                              items:
                                type: object
                                properties:
                                  chain:
                                    minItems: 1
                                    type: array
                                    items:
                                      type: object
                                      properties:
                                        name:
                                          description: 'A name for the call tree. Default: the service''s.'
                                          type: string
                                          maxLength: 63
                                          pattern: ^[A-Za-z_][A-Za-z0-9_-]{0,62}$
                                        service:
                                          description: The service to call. `$orig` is the one that the calling service overrides.
                                          type: string
                                          maxLength: 63
                                          pattern: ^([A-Za-z_][A-Za-z0-9_-]{0,62}|\$orig)$
                                        approval:
                                          description: Waits, without a pod, until someone approves or rejects.
                                          type: object
                                          properties:
                                            message:
                                              description: What the approver is asked.
                                              type: string
                                              maxLength: 4096
                                            params:
                                              description: Values that the approver supplies; they are the step's results.
                                              type: object
                                              additionalProperties:
                                                type: object
                                                properties:
                                                  type:
                                                    description: The value's type. None means any.
                                                    type: string
                                                    enum:
                                                      - string
                                                      - integer
                                                      - number
                                                      - boolean
                                                      - array
                                                      - object
                                                  description:
                                                    description: Shown by `baton info` and in the submit form.
                                                    type: string
                                                    maxLength: 4096
                                                  default:
                                                    description: Used when the bag has no such name. "@name" takes another value.
                                                    x-kubernetes-preserve-unknown-fields: true
                                                    nullable: true
                                                  optional:
                                                    description: The service runs without this argument.
                                                    type: boolean
                                              maxProperties: 128
                                        args:
                                          description: Values that beat the bag and flow on. "@name" takes another value; "@@x" is the text @x.
                                          type: object
                                          x-kubernetes-preserve-unknown-fields: true
                                          maxProperties: 256
                                        when:
                                          description: A CEL expression over the bag. The step is skipped when it is false.
                                          type: string
                                          minLength: 1
                                          maxLength: 2048
                                        forEach:
                                          description: Runs the step once per item. Each result becomes a list in input order.
                                          type: object
                                          properties:
                                            item:
                                              type: string
                                              maxLength: 63
                                              pattern: ^[A-Za-z_][A-Za-z0-9_]{0,62}$
                                              description: The name that each item is passed under.
                                            in:
                                              x-kubernetes-preserve-unknown-fields: true
                                              nullable: true
                                              description: A list, or "@name" of one.
                                          required:
                                            - item
                                            - in
                                        maxParallel:
                                          description: Items or branches at a time. Default 50.
                                          type: integer
                                          minimum: 1
                                          maximum: 1000
                                          format: int32
                                        continueOnFailure:
                                          description: The chain goes on when this step fails.
                                          type: boolean
                                        retry:
                                          description: Replaces the service's retry policy.
                                          type: object
                                          properties:
                                            limit:
                                              description: Attempts after the first. Default 0.
                                              type: integer
                                              minimum: 0
                                              maximum: 100
                                              format: int32
                                            backoff:
                                              description: The wait before the first retry; it doubles each time. Default 1s.
                                              type: string
                                              maxLength: 40
                                              pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                                            maxBackoff:
                                              description: The longest wait between attempts. Default 5m.
                                              type: string
                                              maxLength: 40
                                              pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                                            infrastructure:
                                              description: Attempts allowed for lost pods (eviction, node loss, deletion), apart from `limit`. Default 3.
                                              type: integer
                                              minimum: 0
                                              maximum: 100
                                              format: int32
                                        timeout:
                                          description: The time allowed for each attempt, branch or approval. Replaces the service's.
                                          type: string
                                          maxLength: 40
                                          pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                                        parallel:
                                          description: Branches that start from the same bag; their results merge in written order.
                                          minItems: 1
                                          maxItems: 50
                                          type: array
                                          items:
                                            type: object
                                            properties:
                                              chain:
                                                minItems: 1
                                                maxItems: 200
                                                type: array
                                                items:
                                                  type: object
                                                  x-kubernetes-preserve-unknown-fields: true
                                                  description: A step. From this depth on, the operator checks it.
                                                description: The branch's steps.
                                            required:
                                              - chain
                                      x-kubernetes-validations:
                                        - rule: 'has(self.service) ? !(has(self.parallel) || has(self.approval)) : has(self.parallel) != has(self.approval)'
                                          message: a step needs exactly one of service, parallel or approval
                                    description: The branch's steps.
                                    x-kubernetes-validations:
                                      - rule: self.size() <= 200
                                        message: a branch may have at most 200 steps
                                required:
                                  - chain
                          x-kubernetes-validations:
                            - rule: 'has(self.service) ? !(has(self.parallel) || has(self.approval)) : has(self.parallel) != has(self.approval)'
                              message: a step needs exactly one of service, parallel or approval
                    x-kubernetes-validations:
                      - rule: 'has(self.script) ? !(has(self.container) || has(self.chain) || has(self.builtin)) : has(self.container) ? !(has(self.chain) || has(self.builtin)) : has(self.chain) != has(self.builtin)'
                        message: a service needs exactly one of script, container, chain or builtin
                  maxProperties: 200
                  x-kubernetes-validations:
                    - rule: self.all(name, name.matches(r'^[A-Za-z_][A-Za-z0-9_-]{0,62}$'))
                      message: a service's name must be 1 to 63 letters, digits, underscores or dashes, and start with a letter or underscore
                libraries:
                  description: Libraries in this namespace; later ones win.
                  maxItems: 32
                  type: array
                  items:
                    type: string
                    maxLength: 253
                    pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                plugins:
                  description: Libraries whose services override all others; the last wins.
                  maxItems: 32
                  type: array
                  items:
                    type: string
                    maxLength: 253
                    pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                workspace:
                  description: A volume that every Task but sandboxed ones mounts at /workspace.
                  type: object
                  properties:
                    claimName:
                      description: An existing claim. Without it, the run gets a claim of its own.
                      type: string
                      maxLength: 253
                      pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                    size:
                      description: The new claim's size. Default 1Gi.
                      type: string
                      maxLength: 32
                    storageClassName:
                      description: The new claim's class.
                      type: string
                      maxLength: 253
                    accessModes:
                      description: The new claim's modes. Default ReadWriteOnce.
                      maxItems: 2
                      type: array
                      items:
                        type: string
                        enum:
                          - ReadWriteOnce
                          - ReadWriteMany
                warm:
                  description: Starts the pods of coming script steps while earlier ones work.
                  type: object
                  properties:
                    ahead:
                      description: Pods to start ahead. Default 4.
                      type: integer
                      minimum: 1
                      maximum: 20
                      format: int32
                podCleanup:
                  description: 'Which finished pods are deleted before the run is. Default: the install''s, OnSuccess.'
                  type: string
                  enum:
                    - OnSuccess
                    - Always
                    - Never
                ttl:
                  description: 'How long the run is kept after it ends. Default: the install''s, 7d.'
                  type: string
                  maxLength: 40
                  pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                suspend:
                  description: No new pod starts while this is true.
                  type: boolean
                cancel:
                  description: Stops the work; `finally` still runs.
                  type: boolean
                retryCount:
                  description: Raise it, and unset `cancel`, to go on from a failure or cancellation.
                  type: integer
                  minimum: 0
                  format: int32
                lineage:
                  description: 'Set by the operator on what it creates: the object''s place in its run.'
                  type: object
                  properties:
                    root:
                      type: object
                      properties:
                        kind:
                          type: string
                          enum:
                            - Workflow
                            - Chain
                            - Task
                          description: Its kind.
                        name:
                          type: string
                          description: 'Its name: the run''s ID.'
                        uid:
                          type: string
                          description: Its UID.
                      required:
                        - kind
                        - name
                        - uid
                      description: The object that the user applied.
                    role:
                      type: string
                      enum:
                        - main
                        - finally
                        - step
                        - branch
                        - body
                        - child
                        - next
                      description: 'What this is to its owner: `body` is a composite''s chain, `child` is enqueued, `next` is a hand-over.'
                    depth:
                      type: integer
                      minimum: 0
                      description: How many Tasks are above it.
                      format: int32
                    step:
                      description: 'Under a Chain: the index of its step.'
                      type: integer
                      minimum: 0
                      format: int32
                    stepName:
                      description: 'Under a Chain: that step''s `name`.'
                      type: string
                    index:
                      description: Its place among the step's items or branches, or among a Task's children.
                      type: integer
                      minimum: 0
                      format: int32
                    attempt:
                      description: 'Under a Task: the latest attempt that asked for it.'
                      type: integer
                      minimum: 0
                      format: int32
                    once:
                      description: The key under which the run enqueues it only once.
                      type: string
                    caller:
                      description: The service whose steps these are; `$orig` is the layer below it.
                      type: object
                      properties:
                        service:
                          type: string
                          description: Its name.
                        layer:
                          type: integer
                          minimum: 0
                          description: Its layer.
                          format: int32
                      required:
                        - service
                        - layer
                    lent:
                      description: Semaphores held by Tasks above it, with each holder's UID.
                      type: object
                      additionalProperties:
                        type: string
                    cleanup:
                      description: It is part of `finally`, which suspension does not hold up.
                      type: boolean
                  required:
                    - root
                    - role
                    - depth
                  x-kubernetes-map-type: atomic
                inputs:
                  description: 'Set by the operator in place of `args`: where each value lives.'
                  type: object
                  additionalProperties:
                    type: object
                    properties:
                      json:
                        description: The value itself as JSON text, when it is small.
                        type: string
                      configMap:
                        description: The immutable ConfigMap that holds the value.
                        type: string
                      key:
                        description: The value's key in that ConfigMap.
                        type: string
                      index:
                        description: Set when the value is one item of the list stored there.
                        type: integer
                        minimum: 0
                        format: int32
                      origin:
                        description: 'Where the value came from: the run''s args, a step''s args, a default, a result, and so on.'
                        type: string
                        enum:
                          - args
                          - step
                          - default
                          - result
                          - item
                          - inject
                          - outcome
                      from:
                        description: The Task, or for a fan-out the step, that returned the value.
                        type: string
                      via:
                        description: The name that a reference took the value from.
                        type: string
                  x-kubernetes-map-type: atomic
                steps:
                  description: The steps, in order.
                  minItems: 1
                  maxItems: 200
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        description: 'A name for the call tree. Default: the service''s.'
                        type: string
                        maxLength: 63
                        pattern: ^[A-Za-z_][A-Za-z0-9_-]{0,62}$
                      service:
                        description: The service to call. `$orig` is the one that the calling service overrides.
                        type: string
                        maxLength: 63
                        pattern: ^([A-Za-z_][A-Za-z0-9_-]{0,62}|\$orig)$
                      approval:
                        description: Waits, without a pod, until someone approves or rejects.
                        type: object
                        properties:
                          message:
                            description: What the approver is asked.
                            type: string
                            maxLength: 4096
                          params:
                            description: Values that the approver supplies; they are the step's results.
                            type: object
                            additionalProperties:
                              type: object
                              properties:
                                type:
                                  description: The value's type. None means any.
                                  type: string
                                  enum:
                                    - string
                                    - integer
                                    - number
                                    - boolean
                                    - array
                                    - object
                                description:
                                  description: Shown by `baton info` and in the submit form.
                                  type: string
                                  maxLength: 4096
                                default:
                                  description: Used when the bag has no such name. "@name" takes another value.
                                  x-kubernetes-preserve-unknown-fields: true
                                  nullable: true
                                optional:
                                  description: The service runs without this argument.
                                  type: boolean
                            maxProperties: 128
                      args:
                        description: Values that beat the bag and flow on. "@name" takes another value; "@@x" is the text @x.
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                        maxProperties: 256
                      when:
                        description: A CEL expression over the bag. The step is skipped when it is false.
                        type: string
                        minLength: 1
                        maxLength: 2048
                      forEach:
                        description: Runs the step once per item. Each result becomes a list in input order.
                        type: object
                        properties:
                          item:
                            type: string
                            maxLength: 63
                            pattern: ^[A-Za-z_][A-Za-z0-9_]{0,62}$
                            description: The name that each item is passed under.
                          in:
                            x-kubernetes-preserve-unknown-fields: true
                            nullable: true
                            description: A list, or "@name" of one.
                        required:
                          - item
                          - in
                      maxParallel:
                        description: Items or branches at a time. Default 50.
                        type: integer
                        minimum: 1
                        maximum: 1000
                        format: int32
                      continueOnFailure:
                        description: The chain goes on when this step fails.
                        type: boolean
                      retry:
                        description: Replaces the service's retry policy.
                        type: object
                        properties:
                          limit:
                            description: Attempts after the first. Default 0.
                            type: integer
                            minimum: 0
                            maximum: 100
                            format: int32
                          backoff:
                            description: The wait before the first retry; it doubles each time. Default 1s.
                            type: string
                            maxLength: 40
                            pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                          maxBackoff:
                            description: The longest wait between attempts. Default 5m.
                            type: string
                            maxLength: 40
                            pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                          infrastructure:
                            description: Attempts allowed for lost pods (eviction, node loss, deletion), apart from `limit`. Default 3.
                            type: integer
                            minimum: 0
                            maximum: 100
                            format: int32
                      timeout:
                        description: The time allowed for each attempt, branch or approval. Replaces the service's.
                        type: string
                        maxLength: 40
                        pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                      parallel:
                        description: Branches that start from the same bag; their results merge in written order.
                        minItems: 1
                        maxItems: 50
                        type: array
                        items:
                          type: object
                          properties:
                            chain:
                              minItems: 1
                              type: array
                              items:
                                type: object
                                properties:
                                  name:
                                    description: 'A name for the call tree. Default: the service''s.'
                                    type: string
                                    maxLength: 63
                                    pattern: ^[A-Za-z_][A-Za-z0-9_-]{0,62}$
                                  service:
                                    description: The service to call. `$orig` is the one that the calling service overrides.
                                    type: string
                                    maxLength: 63
                                    pattern: ^([A-Za-z_][A-Za-z0-9_-]{0,62}|\$orig)$
                                  approval:
                                    description: Waits, without a pod, until someone approves or rejects.
                                    type: object
                                    properties:
                                      message:
                                        description: What the approver is asked.
                                        type: string
                                        maxLength: 4096
                                      params:
                                        description: Values that the approver supplies; they are the step's results.
                                        type: object
                                        additionalProperties:
                                          type: object
                                          properties:
                                            type:
                                              description: The value's type. None means any.
                                              type: string
                                              enum:
                                                - string
                                                - integer
                                                - number
                                                - boolean
                                                - array
                                                - object
                                            description:
                                              description: Shown by `baton info` and in the submit form.
                                              type: string
                                              maxLength: 4096
                                            default:
                                              description: Used when the bag has no such name. "@name" takes another value.
                                              x-kubernetes-preserve-unknown-fields: true
                                              nullable: true
                                            optional:
                                              description: The service runs without this argument.
                                              type: boolean
                                        maxProperties: 128
                                  args:
                                    description: Values that beat the bag and flow on. "@name" takes another value; "@@x" is the text @x.
                                    type: object
                                    x-kubernetes-preserve-unknown-fields: true
                                    maxProperties: 256
                                  when:
                                    description: A CEL expression over the bag. The step is skipped when it is false.
                                    type: string
                                    minLength: 1
                                    maxLength: 2048
                                  forEach:
                                    description: Runs the step once per item. Each result becomes a list in input order.
                                    type: object
                                    properties:
                                      item:
                                        type: string
                                        maxLength: 63
                                        pattern: ^[A-Za-z_][A-Za-z0-9_]{0,62}$
                                        description: The name that each item is passed under.
                                      in:
                                        x-kubernetes-preserve-unknown-fields: true
                                        nullable: true
                                        description: A list, or "@name" of one.
                                    required:
                                      - item
                                      - in
                                  maxParallel:
                                    description: Items or branches at a time. Default 50.
                                    type: integer
                                    minimum: 1
                                    maximum: 1000
                                    format: int32
                                  continueOnFailure:
                                    description: The chain goes on when this step fails.
                                    type: boolean
                                  retry:
                                    description: Replaces the service's retry policy.
                                    type: object
                                    properties:
                                      limit:
                                        description: Attempts after the first. Default 0.
                                        type: integer
                                        minimum: 0
                                        maximum: 100
                                        format: int32
                                      backoff:
                                        description: The wait before the first retry; it doubles each time. Default 1s.
                                        type: string
                                        maxLength: 40
                                        pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                                      maxBackoff:
                                        description: The longest wait between attempts. Default 5m.
                                        type: string
                                        maxLength: 40
                                        pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                                      infrastructure:
                                        description: Attempts allowed for lost pods (eviction, node loss, deletion), apart from `limit`. Default 3.
                                        type: integer
                                        minimum: 0
                                        maximum: 100
                                        format: int32
                                  timeout:
                                    description: The time allowed for each attempt, branch or approval. Replaces the service's.
                                    type: string
                                    maxLength: 40
                                    pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                                  parallel:
                                    description: Branches that start from the same bag; their results merge in written order.
                                    minItems: 1
                                    maxItems: 50
                                    type: array
                                    items:
                                      type: object
                                      properties:
                                        chain:
                                          minItems: 1
                                          maxItems: 200
                                          type: array
                                          items:
                                            type: object
                                            x-kubernetes-preserve-unknown-fields: true
                                            description: A step. From this depth on, the operator checks it.
                                          description: The branch's steps.
                                      required:
                                        - chain
                                x-kubernetes-validations:
                                  - rule: 'has(self.service) ? !(has(self.parallel) || has(self.approval)) : has(self.parallel) != has(self.approval)'
                                    message: a step needs exactly one of service, parallel or approval
                              description: The branch's steps.
                              x-kubernetes-validations:
                                - rule: self.size() <= 200
                                  message: a branch may have at most 200 steps
                          required:
                            - chain
                    x-kubernetes-validations:
                      - rule: 'has(self.service) ? !(has(self.parallel) || has(self.approval)) : has(self.parallel) != has(self.approval)'
                        message: a step needs exactly one of service, parallel or approval
                stepsRef:
                  description: Set by the operator in place of `steps` that the API server would alter.
                  type: object
                  properties:
                    json:
                      description: The value itself as JSON text, when it is small.
                      type: string
                    configMap:
                      description: The immutable ConfigMap that holds the value.
                      type: string
                    key:
                      description: The value's key in that ConfigMap.
                      type: string
                    index:
                      description: Set when the value is one item of the list stored there.
                      type: integer
                      minimum: 0
                      format: int32
                    origin:
                      description: 'Where the value came from: the run''s args, a step''s args, a default, a result, and so on.'
                      type: string
                      enum:
                        - args
                        - step
                        - default
                        - result
                        - item
                        - inject
                        - outcome
                    from:
                      description: The Task, or for a fan-out the step, that returned the value.
                      type: string
                    via:
                      description: The name that a reference took the value from.
                      type: string
                timeout:
                  description: The time allowed for all steps.
                  type: string
                  maxLength: 40
                  pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
              description: What the Chain is made of.
              x-kubernetes-validations:
                - rule: has(self.steps) != has(self.stepsRef)
                  message: a Chain needs exactly one of steps or stepsRef
                - rule: 'has(self.steps) ? has(oldSelf.steps) && self.steps == oldSelf.steps : !has(oldSelf.steps)'
                  message: 'steps cannot be changed: delete this run and apply it again, or give the new run another name'
                  fieldPath: .steps
                - rule: 'has(self.stepsRef) ? has(oldSelf.stepsRef) && self.stepsRef == oldSelf.stepsRef : !has(oldSelf.stepsRef)'
                  message: 'stepsRef cannot be changed: delete this run and apply it again, or give the new run another name'
                  fieldPath: .stepsRef
                - rule: 'has(self.args) ? has(oldSelf.args) && self.args == oldSelf.args : !has(oldSelf.args)'
                  message: 'args cannot be changed: delete this run and apply it again, or give the new run another name'
                  fieldPath: .args
                - rule: 'has(self.inputs) ? has(oldSelf.inputs) && self.inputs == oldSelf.inputs : !has(oldSelf.inputs)'
                  message: 'inputs cannot be changed: delete this run and apply it again, or give the new run another name'
                  fieldPath: .inputs
                - rule: 'has(self.services) ? has(oldSelf.services) && self.services == oldSelf.services : !has(oldSelf.services)'
                  message: 'services cannot be changed: delete this run and apply it again, or give the new run another name'
                  fieldPath: .services
                - rule: 'has(self.libraries) ? has(oldSelf.libraries) && self.libraries == oldSelf.libraries : !has(oldSelf.libraries)'
                  message: 'libraries cannot be changed: delete this run and apply it again, or give the new run another name'
                  fieldPath: .libraries
                - rule: 'has(self.plugins) ? has(oldSelf.plugins) && self.plugins == oldSelf.plugins : !has(oldSelf.plugins)'
                  message: 'plugins cannot be changed: delete this run and apply it again, or give the new run another name'
                  fieldPath: .plugins
                - rule: 'has(self.workspace) ? has(oldSelf.workspace) && self.workspace == oldSelf.workspace : !has(oldSelf.workspace)'
                  message: 'workspace cannot be changed: delete this run and apply it again, or give the new run another name'
                  fieldPath: .workspace
                - rule: '!has(oldSelf.retryCount) || (has(self.retryCount) ? self.retryCount : 0) >= oldSelf.retryCount'
                  message: retryCount cannot be lowered
                  fieldPath: .retryCount
            status:
              type: object
              properties:
                phase:
                  description: Pending, Running, Succeeded, Failed or Cancelled.
                  type: string
                  enum:
                    - Pending
                    - Running
                    - Succeeded
                    - Failed
                    - Cancelled
                reason:
                  description: Why it waits or how it ended, in one word.
                  type: string
                message:
                  description: The same, in a sentence.
                  type: string
                startedAt:
                  description: When the operator first saw it.
                  type: string
                  format: date-time
                finishedAt:
                  description: When it reached a final phase.
                  type: string
                  format: date-time
                retriedAt:
                  description: When it was last retried by hand; timeouts count from here.
                  type: string
                  format: date-time
                retryCount:
                  description: The `spec.retryCount` that this status answers.
                  type: integer
                  minimum: 0
                  format: int32
                observedGeneration:
                  description: The generation that this status describes.
                  type: integer
                  format: int64
                conditions:
                  description: '`Complete` and `Succeeded`, for `kubectl wait`.'
                  type: array
                  items:
                    type: object
                    properties:
                      type:
                        type: string
                        description: '`Complete` or `Succeeded`.'
                      status:
                        type: string
                        enum:
                          - 'True'
                          - 'False'
                          - Unknown
                        description: Whether it holds.
                      reason:
                        type: string
                        description: Why, in one word.
                      message:
                        description: Why, in a sentence.
                        type: string
                      lastTransitionTime:
                        type: string
                        format: date-time
                        description: When `status` last changed.
                      observedGeneration:
                        description: The generation that it describes.
                        type: integer
                        format: int64
                    required:
                      - type
                      - status
                      - reason
                      - lastTransitionTime
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                results:
                  description: The results, while they are small.
                  type: object
                  x-kubernetes-preserve-unknown-fields: true
                resultsRefs:
                  description: 'The ConfigMaps that hold the results: one key each, as JSON. Later ones win.'
                  type: array
                  items:
                    type: string
                counts:
                  description: On a run's root, all its Tasks by phase; on a Chain within it, its own children.
                  type: object
                  properties:
                    total:
                      type: integer
                      minimum: 0
                      description: All so far.
                      format: int32
                    pending:
                      type: integer
                      minimum: 0
                      description: Waiting.
                      format: int32
                    running:
                      type: integer
                      minimum: 0
                      description: Running.
                      format: int32
                    succeeded:
                      type: integer
                      minimum: 0
                      description: Succeeded.
                      format: int32
                    failed:
                      type: integer
                      minimum: 0
                      description: Failed.
                      format: int32
                    cancelled:
                      type: integer
                      minimum: 0
                      description: Cancelled.
                      format: int32
                  required:
                    - total
                    - pending
                    - running
                    - succeeded
                    - failed
                    - cancelled
                progress:
                  description: Finished out of all so far, for printing.
                  type: string
                cause:
                  description: The root cause of a failure.
                  type: object
                  properties:
                    task:
                      type: string
                      description: The Task where the failure began.
                    service:
                      type: string
                      description: Its service.
                    reason:
                      type: string
                      description: Its reason.
                    message:
                      type: string
                      description: Its own error message.
                  required:
                    - task
                    - service
                    - reason
                    - message
                catalog:
                  description: 'On a run''s root: the ConfigMaps that hold its frozen services.'
                  type: array
                  items:
                    type: string
                inputs:
                  description: 'On a run''s root: where its frozen `args` live.'
                  type: object
                  additionalProperties:
                    type: object
                    properties:
                      json:
                        description: The value itself as JSON text, when it is small.
                        type: string
                      configMap:
                        description: The immutable ConfigMap that holds the value.
                        type: string
                      key:
                        description: The value's key in that ConfigMap.
                        type: string
                      index:
                        description: Set when the value is one item of the list stored there.
                        type: integer
                        minimum: 0
                        format: int32
                      origin:
                        description: 'Where the value came from: the run''s args, a step''s args, a default, a result, and so on.'
                        type: string
                        enum:
                          - args
                          - step
                          - default
                          - result
                          - item
                          - inject
                          - outcome
                      from:
                        description: The Task, or for a fan-out the step, that returned the value.
                        type: string
                      via:
                        description: The name that a reference took the value from.
                        type: string
                step:
                  description: The index of the first step that has not been passed.
                  type: integer
                  minimum: 0
                  format: int32
                skipped:
                  description: The indexes of steps whose `when` was false.
                  type: array
                  items:
                    type: integer
                    minimum: 0
                    format: int32
                bag:
                  description: Where each value in the bag lives, before `step`.
                  type: object
                  additionalProperties:
                    type: object
                    properties:
                      json:
                        description: The value itself as JSON text, when it is small.
                        type: string
                      configMap:
                        description: The immutable ConfigMap that holds the value.
                        type: string
                      key:
                        description: The value's key in that ConfigMap.
                        type: string
                      index:
                        description: Set when the value is one item of the list stored there.
                        type: integer
                        minimum: 0
                        format: int32
                      origin:
                        description: 'Where the value came from: the run''s args, a step''s args, a default, a result, and so on.'
                        type: string
                        enum:
                          - args
                          - step
                          - default
                          - result
                          - item
                          - inject
                          - outcome
                      from:
                        description: The Task, or for a fan-out the step, that returned the value.
                        type: string
                      via:
                        description: The name that a reference took the value from.
                        type: string
                outputs:
                  description: Where each result so far lives.
                  type: object
                  additionalProperties:
                    type: object
                    properties:
                      json:
                        description: The value itself as JSON text, when it is small.
                        type: string
                      configMap:
                        description: The immutable ConfigMap that holds the value.
                        type: string
                      key:
                        description: The value's key in that ConfigMap.
                        type: string
                      index:
                        description: Set when the value is one item of the list stored there.
                        type: integer
                        minimum: 0
                        format: int32
                      origin:
                        description: 'Where the value came from: the run''s args, a step''s args, a default, a result, and so on.'
                        type: string
                        enum:
                          - args
                          - step
                          - default
                          - result
                          - item
                          - inject
                          - outcome
                      from:
                        description: The Task, or for a fan-out the step, that returned the value.
                        type: string
                      via:
                        description: The name that a reference took the value from.
                        type: string
              description: What the operator has seen and done.
              x-kubernetes-map-type: atomic
          x-kubernetes-validations:
            - rule: self.metadata.name.size() <= 63
              message: metadata.name may have at most 63 characters, because it is used as a label's value
