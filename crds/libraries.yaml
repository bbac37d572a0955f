# Generated from operator/api by `make crds`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: libraries.baton.dev
spec:
  group: baton.dev
  scope: Namespaced
  names:
    kind: Library
    listKind: LibraryList
    plural: libraries
    singular: library
    shortNames:
      - blib
    categories:
      - baton
  versions:
    - name: v1alpha1
      served: true
      storage: true
      additionalPrinterColumns:
        - name: Description
          type: string
          jsonPath: .spec.description
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
      schema:
        openAPIV3Schema:
          type: object
          description: Named services for reuse. Listed in a run's `plugins`, its services override others.
          required:
            - spec
          properties:
            apiVersion:
              type: string
              description: baton.dev/v1alpha1
            kind:
              type: string
              description: Library
            metadata:
              type: object
            spec:
              type: object
              properties:
                description:
                  description: What the services are for.
                  type: string
                  maxLength: 4096
                services:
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
                  description: Services by name.
                  maxProperties: 200
                  x-kubernetes-validations:
                    - rule: self.all(name, name.matches(r'^[A-Za-z_][A-Za-z0-9_-]{0,62}$'))
                      message: a service's name must be 1 to 63 letters, digits, underscores or dashes, and start with a letter or underscore
              required:
                - services
              description: What the Library is made of.
          x-kubernetes-validations:
            - rule: self.metadata.name.size() <= 63
              message: metadata.name may have at most 63 characters, because it is used as a label's value
