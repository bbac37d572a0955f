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
        - name: Failed
          type: integer
          jsonPath: .status.counts.failed
        - name: Submitter
          type: string
          jsonPath: .status.people[?(@.action=="Submitted")].user
          priority: 1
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
                  description: 'The run''s arguments: the values in the bag before the first step.'
                  type: object
                  x-kubernetes-preserve-unknown-fields: true
                  maxProperties: 256
                services:
                  description: Services defined for this run, by name. They replace those of the same name in `libraries`.
                  type: object
                  additionalProperties:
                    type: object
                    properties:
                      description:
                        description: Shown by `baton info` and the web UI.
                        type: string
                        maxLength: 4096
                      params:
                        description: The arguments that it takes, by name. With a param named "*", it receives the whole bag.
                        type: object
                        additionalProperties:
                          type: object
                          properties:
                            type:
                              description: 'The type that the value must have. A `file` is a file or a folder. Default: any type.'
                              type: string
                              enum:
                                - string
                                - integer
                                - number
                                - boolean
                                - array
                                - object
                                - file
                            enum:
                              description: The only values that it may have.
                              minItems: 1
                              maxItems: 256
                              type: array
                              items:
                                x-kubernetes-preserve-unknown-fields: true
                                nullable: true
                            pattern:
                              description: An RE2 pattern that its text must contain a match of. Use ^ and $ to match all of it.
                              type: string
                              minLength: 1
                              maxLength: 1024
                            items:
                              description: 'For an array: the type that each item must have.'
                              type: string
                              enum:
                                - string
                                - integer
                                - number
                                - boolean
                                - array
                                - object
                                - file
                            description:
                              description: Shown by `baton info` and in the submit form.
                              type: string
                              maxLength: 4096
                            default:
                              description: The value to use when the bag has none. "@name" stands for the value of that name, and "@" before anything else for a CEL expression.
                              x-kubernetes-preserve-unknown-fields: true
                              nullable: true
                            optional:
                              description: If true, the service can be called without this argument.
                              type: boolean
                            path:
                              description: 'For a service''s param: an absolute path, where the value is a read-only file.'
                              x-kubernetes-preserve-unknown-fields: true
                              title: string, or `$from`
                            mode:
                              description: 'For a program''s file: its permissions, such as 493 for 0755.'
                              type: integer
                              minimum: 0
                              maximum: 511
                              format: int32
                            fetch:
                              description: 'For a file: the credentials of the pod that fetches an `s3://` or `https://` argument.'
                              type: object
                              properties:
                                secretName:
                                  description: A Secret with the keys or the token.
                                  type: string
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                                serviceAccountName:
                                  description: A service account with a workload identity.
                                  type: string
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                        maxProperties: 128
                        x-kubernetes-validations:
                          - rule: self.all(name, name.matches(r'^([A-Za-z_][A-Za-z0-9_]{0,62}|\*)$'))
                            message: a param's name must be "*", or 1 to 63 letters, digits or underscores that do not start with a digit
                      returns:
                        description: The names of its results. With "*" among them, it may return other names too.
                        maxItems: 256
                        type: array
                        items:
                          type: string
                          maxLength: 63
                          pattern: ^([A-Za-z_][A-Za-z0-9_]{0,62}|\*)$
                        x-kubernetes-list-type: set
                      results:
                        description: 'The long form of `returns`: each result''s type, and where a program leaves it.'
                        type: object
                        additionalProperties:
                          type: object
                          properties:
                            type:
                              description: 'The type that the result must have. Text is converted to it. Default: any type.'
                              type: string
                              enum:
                                - string
                                - integer
                                - number
                                - boolean
                                - array
                                - object
                                - file
                            items:
                              description: 'For an array: the type that each item must have.'
                              type: string
                              enum:
                                - string
                                - integer
                                - number
                                - boolean
                                - array
                                - object
                                - file
                            description:
                              description: Shown by `baton info`.
                              type: string
                              maxLength: 4096
                            stdout:
                              description: If true, it is the program's standard output, less one final newline.
                              type: boolean
                            path:
                              description: The file that the program leaves it in. Text loses one final newline.
                              x-kubernetes-preserve-unknown-fields: true
                              title: string, or `$from`
                            optional:
                              description: If true, the service need not give it.
                              type: boolean
                            default:
                              description: The value to use when the service does not give it.
                              x-kubernetes-preserve-unknown-fields: true
                              nullable: true
                        maxProperties: 256
                      script:
                        description: Code that runs in a stock image.
                        type: object
                        properties:
                          language:
                            description: The language of the code. A script needs this or `command`. With both, it only picks the image.
                            type: string
                            enum:
                              - node
                              - typescript
                              - python
                              - sh
                          command:
                            description: Any interpreter, such as `[bash, -eu]`. It is given the path of the source, and then `args`.
                            x-kubernetes-preserve-unknown-fields: true
                            title: list of string, or `$from`
                          args:
                            description: The arguments of a script that has `command`.
                            x-kubernetes-preserve-unknown-fields: true
                            title: list of string, or `$from`
                          source:
                            description: The code. A script needs this, `file` or `bundle`.
                            type: string
                            minLength: 1
                            maxLength: 400000
                          bundle:
                            description: The code, with the files that it imports. The `baton` command writes this.
                            type: object
                            properties:
                              sha256:
                                type: string
                                maxLength: 64
                                pattern: ^[0-9a-f]{64}$
                                description: 'The hash of the archive: its key in `spec.bundles`.'
                              main:
                                type: string
                                minLength: 1
                                maxLength: 1024
                                description: The script's path within the archive.
                              function:
                                description: The decorated function or the export to call.
                                type: string
                                minLength: 1
                                maxLength: 253
                              roots:
                                description: Folders of the archive that imports start from.
                                maxItems: 32
                                type: array
                                items:
                                  type: string
                                  minLength: 1
                                  maxLength: 1024
                              stored:
                                description: If true, the archive is in the store, and not in `spec.bundles`.
                                type: boolean
                            required:
                              - sha256
                              - main
                          packages:
                            description: Packages in the store. Write `true`, and the `baton` command fills it in from the project's files.
                            type: object
                            properties:
                              lock:
                                type: string
                                maxLength: 64
                                pattern: ^[0-9a-f]{64}$
                                description: The hash of the resolved packages, their platform and their version of Python.
                              platform:
                                type: string
                                minLength: 1
                                maxLength: 64
                                description: What they were installed for, such as `linux/amd64`.
                              python:
                                description: The version of Python that they are for, such as `3.13`.
                                type: string
                                minLength: 1
                                maxLength: 16
                            required:
                              - lock
                              - platform
                          image:
                            description: 'Any image that has the interpreter. Default: the install''s image for the language.'
                            x-kubernetes-preserve-unknown-fields: true
                            title: string, or `$from`
                          workingDir:
                            description: The folder that it starts in.
                            x-kubernetes-preserve-unknown-fields: true
                            title: string, or `$from`
                          file:
                            type: string
                            description: 'A file to read `source` from, relative to the manifest. Only the `baton` command can read it: use `baton render` before `kubectl apply`.'
                        x-kubernetes-validations:
                          - rule: '!has(self.file)'
                            message: 'the cluster cannot read script.file: use `baton render FILE | kubectl apply -f -`, or script.source'
                          - rule: has(self.source) || has(self.file) || has(self.bundle)
                            message: a script needs source
                      container:
                        description: A program in an image of your own.
                        type: object
                        properties:
                          image:
                            x-kubernetes-preserve-unknown-fields: true
                            description: Any image, even one without a shell.
                            title: string, or `$from`
                          command:
                            description: Replaces the image's entrypoint.
                            x-kubernetes-preserve-unknown-fields: true
                            title: list of string, or `$from`
                          args:
                            description: Replaces the image's command.
                            x-kubernetes-preserve-unknown-fields: true
                            title: list of string, or `$from`
                          workingDir:
                            description: 'The folder that it starts in. Default: the image''s.'
                            x-kubernetes-preserve-unknown-fields: true
                            title: string, or `$from`
                        required:
                          - image
                      builtin:
                        description: A body that the operator supplies. The job gateway uses `job`, and the Library `std` uses `sleep`.
                        type: string
                        enum:
                          - job
                          - sleep
                      children:
                        description: If true, its code may call other services as it runs.
                        type: boolean
                      sandbox:
                        description: Runs the script with no network, credentials or privileges, and tight limits.
                        type: boolean
                      retry:
                        description: How often to try again after a failure.
                        type: object
                        properties:
                          limit:
                            description: How many times a failed attempt is retried. Default 0.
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
                          when:
                            description: A CEL expression over the failed attempt's `exitCode`, `reason` and `message`. It is retried only if this is true.
                            type: string
                            minLength: 1
                            maxLength: 2048
                          maxDuration:
                            description: The time allowed for all attempts and the waits between them.
                            type: string
                            maxLength: 40
                            pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                          infrastructure:
                            description: How many times a lost pod (evicted, deleted, or on a dead node) is replaced. These do not count towards `limit`. Default 3.
                            type: integer
                            minimum: 0
                            maximum: 100
                            format: int32
                      timeout:
                        description: The time allowed for each attempt.
                        type: string
                        maxLength: 40
                        pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                      finallyTimeout:
                        description: The time allowed for `finally`. Default 10m.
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
                          key:
                            description: A CEL expression over the arguments. Its value stands for them in the key.
                            type: string
                            minLength: 1
                            maxLength: 2048
                      semaphore:
                        description: Limits how many calls run at a time, first come first served.
                        type: object
                        properties:
                          name:
                            x-kubernetes-preserve-unknown-fields: true
                            description: The semaphore's name. All calls in the namespace that give this name share its limit.
                            title: string, or `$from`
                          limit:
                            description: How many calls may run at a time. Default 1.
                            type: integer
                            minimum: 1
                            format: int32
                          timeout:
                            description: 'How long a call may wait for its turn. Default: until the run times out.'
                            type: string
                            maxLength: 40
                            pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                        required:
                          - name
                      warm:
                        description: Keeps a pool of started pods for this script, if it is in a Library. Each pod serves one call.
                        type: object
                        properties:
                          pods:
                            type: integer
                            minimum: 0
                            maximum: 50
                            description: How many idle pods to keep ready.
                            format: int32
                        required:
                          - pods
                      reuse:
                        description: Lets each pod of a Node, TypeScript or Python script serve many calls, one at a time, in one process.
                        type: object
                        properties:
                          pods:
                            description: The most workers at a time. Default 4.
                            type: integer
                            minimum: 1
                            maximum: 200
                            format: int32
                          calls:
                            description: How many calls a worker serves before it is replaced. Default 1000.
                            type: integer
                            minimum: 1
                            format: int32
                          idle:
                            description: How long a worker is kept without a call. Default 5m.
                            type: string
                            maxLength: 40
                            pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                      display:
                        description: How the call looks in the web UI.
                        type: object
                        properties:
                          show:
                            description: Arguments and results to show on the call's node in the tree.
                            maxItems: 32
                            type: array
                            items:
                              type: string
                              maxLength: 63
                              pattern: ^[A-Za-z_][A-Za-z0-9_]{0,62}$
                          html:
                            description: 'HTML to show on the node: a Mustache template over the arguments and results.'
                            type: string
                            maxLength: 16384
                          collapse:
                            description: Services to fold away below this call. `self` hides their calls, and `descendants` hides only the children of those calls.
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
                              x-kubernetes-preserve-unknown-fields: true
                              title: string, or `$from`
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
                            description: Labels to add to the pod.
                            x-kubernetes-preserve-unknown-fields: true
                            title: map of string, or `$from`
                          annotations:
                            description: Annotations to add to the pod.
                            x-kubernetes-preserve-unknown-fields: true
                            title: map of string, or `$from`
                          serviceAccountName:
                            description: Runs the pod as this service account, with its token. The install must allow the account.
                            x-kubernetes-preserve-unknown-fields: true
                            title: string, or `$from`
                          volumes:
                            description: The pod's volumes, as in a Pod.
                            x-kubernetes-preserve-unknown-fields: true
                            title: list of object, or `$from`
                          volumeMounts:
                            description: Where volumes are mounted, as in a container.
                            x-kubernetes-preserve-unknown-fields: true
                            title: list of object, or `$from`
                          envFrom:
                            description: Variables from whole Secrets or ConfigMaps, as in a container.
                            x-kubernetes-preserve-unknown-fields: true
                            title: list of object, or `$from`
                          initContainers:
                            description: 'Containers that run first, as in a Pod. One with `restartPolicy: Always` is a sidecar. Each gets the workspace and Baton''s security defaults.'
                            x-kubernetes-preserve-unknown-fields: true
                            title: list of object, or `$from`
                          ports:
                            description: The ports that it listens on, as in a container.
                            x-kubernetes-preserve-unknown-fields: true
                            title: list of object, or `$from`
                          livenessProbe:
                            description: Stops the container when it fails, as in a container.
                            x-kubernetes-preserve-unknown-fields: true
                            title: object, or `$from`
                          lifecycle:
                            description: Hooks, as in a container.
                            x-kubernetes-preserve-unknown-fields: true
                            title: object, or `$from`
                          hostAliases:
                            description: Entries for /etc/hosts, as in a Pod.
                            x-kubernetes-preserve-unknown-fields: true
                            title: list of object, or `$from`
                          hostname:
                            description: The pod's host name.
                            x-kubernetes-preserve-unknown-fields: true
                            title: string, or `$from`
                          subdomain:
                            description: The pod's subdomain, as in a Pod.
                            x-kubernetes-preserve-unknown-fields: true
                            title: string, or `$from`
                          dnsPolicy:
                            description: As in a Pod.
                            x-kubernetes-preserve-unknown-fields: true
                            title: '`ClusterFirst`, `Default`, `None`, or `$from`'
                          dnsConfig:
                            description: Name servers and search domains, as in a Pod.
                            x-kubernetes-preserve-unknown-fields: true
                            title: object, or `$from`
                          hostUsers:
                            description: If false, runs in a user namespace, as in a Pod.
                            x-kubernetes-preserve-unknown-fields: true
                            title: boolean, or `$from`
                          resourceClaims:
                            description: Claims on devices, as in a Pod.
                            x-kubernetes-preserve-unknown-fields: true
                            title: list of object, or `$from`
                          nodeName:
                            description: The node to run on, without the scheduler.
                            x-kubernetes-preserve-unknown-fields: true
                            title: string, or `$from`
                          nodeSelector:
                            description: Labels that the node must have, as in a Pod.
                            x-kubernetes-preserve-unknown-fields: true
                            title: map of string, or `$from`
                          affinity:
                            description: Rules for choosing a node, as in a Pod.
                            x-kubernetes-preserve-unknown-fields: true
                            title: object, or `$from`
                          tolerations:
                            description: Taints that the pod tolerates, as in a Pod.
                            x-kubernetes-preserve-unknown-fields: true
                            title: list of object, or `$from`
                          topologySpreadConstraints:
                            description: How pods spread over nodes or zones, as in a Pod.
                            x-kubernetes-preserve-unknown-fields: true
                            title: list of object, or `$from`
                          priorityClassName:
                            description: The pod's PriorityClass.
                            x-kubernetes-preserve-unknown-fields: true
                            title: string, or `$from`
                          runtimeClassName:
                            description: The pod's RuntimeClass.
                            x-kubernetes-preserve-unknown-fields: true
                            title: string, or `$from`
                          schedulerName:
                            description: The scheduler that places the pod.
                            x-kubernetes-preserve-unknown-fields: true
                            title: string, or `$from`
                          imagePullSecrets:
                            description: Secrets for pulling the image, as in a Pod.
                            x-kubernetes-preserve-unknown-fields: true
                            title: list of object, or `$from`
                          imagePullPolicy:
                            description: When to pull the image, as in a container.
                            x-kubernetes-preserve-unknown-fields: true
                            title: '`Always`, `IfNotPresent`, `Never`, or `$from`'
                          securityContext:
                            description: The pod's security context. Each field that you set replaces Baton's restricted default.
                            x-kubernetes-preserve-unknown-fields: true
                            title: object, or `$from`
                          containerSecurityContext:
                            description: The container's security context. Each field that you set replaces Baton's restricted default.
                            x-kubernetes-preserve-unknown-fields: true
                            title: object, or `$from`
                          imageUser:
                            description: If true, runs as the image's own user, with its HOME and the usual capabilities. That may be root, which `restricted` Pod Security refuses.
                            x-kubernetes-preserve-unknown-fields: true
                            title: boolean, or `$from`
                          userName:
                            description: Names the pod's user, for programs such as ssh that look it up. It replaces the image's /etc/passwd.
                            x-kubernetes-preserve-unknown-fields: true
                            title: string, or `$from`
                          terminationGracePeriodSeconds:
                            description: The seconds between SIGTERM and SIGKILL when the pod is stopped. Default 10.
                            x-kubernetes-preserve-unknown-fields: true
                            title: integer, or `$from`
                      defaults:
                        description: 'For a composite service: settings for every script and container called below it. Their own settings win.'
                        type: object
                        properties:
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
                                  x-kubernetes-preserve-unknown-fields: true
                                  title: string, or `$from`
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
                                description: Labels to add to the pod.
                                x-kubernetes-preserve-unknown-fields: true
                                title: map of string, or `$from`
                              annotations:
                                description: Annotations to add to the pod.
                                x-kubernetes-preserve-unknown-fields: true
                                title: map of string, or `$from`
                              serviceAccountName:
                                description: Runs the pod as this service account, with its token. The install must allow the account.
                                x-kubernetes-preserve-unknown-fields: true
                                title: string, or `$from`
                              volumes:
                                description: The pod's volumes, as in a Pod.
                                x-kubernetes-preserve-unknown-fields: true
                                title: list of object, or `$from`
                              volumeMounts:
                                description: Where volumes are mounted, as in a container.
                                x-kubernetes-preserve-unknown-fields: true
                                title: list of object, or `$from`
                              envFrom:
                                description: Variables from whole Secrets or ConfigMaps, as in a container.
                                x-kubernetes-preserve-unknown-fields: true
                                title: list of object, or `$from`
                              initContainers:
                                description: 'Containers that run first, as in a Pod. One with `restartPolicy: Always` is a sidecar. Each gets the workspace and Baton''s security defaults.'
                                x-kubernetes-preserve-unknown-fields: true
                                title: list of object, or `$from`
                              ports:
                                description: The ports that it listens on, as in a container.
                                x-kubernetes-preserve-unknown-fields: true
                                title: list of object, or `$from`
                              livenessProbe:
                                description: Stops the container when it fails, as in a container.
                                x-kubernetes-preserve-unknown-fields: true
                                title: object, or `$from`
                              lifecycle:
                                description: Hooks, as in a container.
                                x-kubernetes-preserve-unknown-fields: true
                                title: object, or `$from`
                              hostAliases:
                                description: Entries for /etc/hosts, as in a Pod.
                                x-kubernetes-preserve-unknown-fields: true
                                title: list of object, or `$from`
                              hostname:
                                description: The pod's host name.
                                x-kubernetes-preserve-unknown-fields: true
                                title: string, or `$from`
                              subdomain:
                                description: The pod's subdomain, as in a Pod.
                                x-kubernetes-preserve-unknown-fields: true
                                title: string, or `$from`
                              dnsPolicy:
                                description: As in a Pod.
                                x-kubernetes-preserve-unknown-fields: true
                                title: '`ClusterFirst`, `Default`, `None`, or `$from`'
                              dnsConfig:
                                description: Name servers and search domains, as in a Pod.
                                x-kubernetes-preserve-unknown-fields: true
                                title: object, or `$from`
                              hostUsers:
                                description: If false, runs in a user namespace, as in a Pod.
                                x-kubernetes-preserve-unknown-fields: true
                                title: boolean, or `$from`
                              resourceClaims:
                                description: Claims on devices, as in a Pod.
                                x-kubernetes-preserve-unknown-fields: true
                                title: list of object, or `$from`
                              nodeName:
                                description: The node to run on, without the scheduler.
                                x-kubernetes-preserve-unknown-fields: true
                                title: string, or `$from`
                              nodeSelector:
                                description: Labels that the node must have, as in a Pod.
                                x-kubernetes-preserve-unknown-fields: true
                                title: map of string, or `$from`
                              affinity:
                                description: Rules for choosing a node, as in a Pod.
                                x-kubernetes-preserve-unknown-fields: true
                                title: object, or `$from`
                              tolerations:
                                description: Taints that the pod tolerates, as in a Pod.
                                x-kubernetes-preserve-unknown-fields: true
                                title: list of object, or `$from`
                              topologySpreadConstraints:
                                description: How pods spread over nodes or zones, as in a Pod.
                                x-kubernetes-preserve-unknown-fields: true
                                title: list of object, or `$from`
                              priorityClassName:
                                description: The pod's PriorityClass.
                                x-kubernetes-preserve-unknown-fields: true
                                title: string, or `$from`
                              runtimeClassName:
                                description: The pod's RuntimeClass.
                                x-kubernetes-preserve-unknown-fields: true
                                title: string, or `$from`
                              schedulerName:
                                description: The scheduler that places the pod.
                                x-kubernetes-preserve-unknown-fields: true
                                title: string, or `$from`
                              imagePullSecrets:
                                description: Secrets for pulling the image, as in a Pod.
                                x-kubernetes-preserve-unknown-fields: true
                                title: list of object, or `$from`
                              imagePullPolicy:
                                description: When to pull the image, as in a container.
                                x-kubernetes-preserve-unknown-fields: true
                                title: '`Always`, `IfNotPresent`, `Never`, or `$from`'
                              securityContext:
                                description: The pod's security context. Each field that you set replaces Baton's restricted default.
                                x-kubernetes-preserve-unknown-fields: true
                                title: object, or `$from`
                              containerSecurityContext:
                                description: The container's security context. Each field that you set replaces Baton's restricted default.
                                x-kubernetes-preserve-unknown-fields: true
                                title: object, or `$from`
                              imageUser:
                                description: If true, runs as the image's own user, with its HOME and the usual capabilities. That may be root, which `restricted` Pod Security refuses.
                                x-kubernetes-preserve-unknown-fields: true
                                title: boolean, or `$from`
                              userName:
                                description: Names the pod's user, for programs such as ssh that look it up. It replaces the image's /etc/passwd.
                                x-kubernetes-preserve-unknown-fields: true
                                title: string, or `$from`
                              terminationGracePeriodSeconds:
                                description: The seconds between SIGTERM and SIGKILL when the pod is stopped. Default 10.
                                x-kubernetes-preserve-unknown-fields: true
                                title: integer, or `$from`
                          retry:
                            description: How often to try again after a failure.
                            type: object
                            properties:
                              limit:
                                description: How many times a failed attempt is retried. Default 0.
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
                              when:
                                description: A CEL expression over the failed attempt's `exitCode`, `reason` and `message`. It is retried only if this is true.
                                type: string
                                minLength: 1
                                maxLength: 2048
                              maxDuration:
                                description: The time allowed for all attempts and the waits between them.
                                type: string
                                maxLength: 40
                                pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                              infrastructure:
                                description: How many times a lost pod (evicted, deleted, or on a dead node) is replaced. These do not count towards `limit`. Default 3.
                                type: integer
                                minimum: 0
                                maximum: 100
                                format: int32
                          timeout:
                            description: The time allowed for each attempt.
                            type: string
                            maxLength: 40
                            pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                      maxParallel:
                        description: 'For a composite service: how many calls below each call of it may have a pod at a time.'
                        type: integer
                        minimum: 1
                        maximum: 1000
                        format: int32
                      chain:
                        description: Makes this a composite service, which runs these steps and has no pod of its own. Its `returns` are taken from the bag at the end.
                        minItems: 1
                        maxItems: 200
                        type: array
                        items:
                          type: object
                          properties:
                            name:
                              description: 'The step''s name in the call tree. Default: the service''s name.'
                              type: string
                              maxLength: 63
                              pattern: ^[A-Za-z_][A-Za-z0-9_-]{0,62}$
                            service:
                              description: The service to call. In a service that replaces another, `$orig` calls the one that it replaced.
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
                                  description: Values that the approver supplies. They become the step's results.
                                  type: object
                                  additionalProperties:
                                    type: object
                                    properties:
                                      type:
                                        description: 'The type that the value must have. A `file` is a file or a folder. Default: any type.'
                                        type: string
                                        enum:
                                          - string
                                          - integer
                                          - number
                                          - boolean
                                          - array
                                          - object
                                          - file
                                      enum:
                                        description: The only values that it may have.
                                        minItems: 1
                                        maxItems: 256
                                        type: array
                                        items:
                                          x-kubernetes-preserve-unknown-fields: true
                                          nullable: true
                                      pattern:
                                        description: An RE2 pattern that its text must contain a match of. Use ^ and $ to match all of it.
                                        type: string
                                        minLength: 1
                                        maxLength: 1024
                                      items:
                                        description: 'For an array: the type that each item must have.'
                                        type: string
                                        enum:
                                          - string
                                          - integer
                                          - number
                                          - boolean
                                          - array
                                          - object
                                          - file
                                      description:
                                        description: Shown by `baton info` and in the submit form.
                                        type: string
                                        maxLength: 4096
                                      default:
                                        description: The value to use when the bag has none. "@name" stands for the value of that name, and "@" before anything else for a CEL expression.
                                        x-kubernetes-preserve-unknown-fields: true
                                        nullable: true
                                      optional:
                                        description: If true, the service can be called without this argument.
                                        type: boolean
                                  maxProperties: 128
                                approvers:
                                  description: 'Who may approve or reject. Default: anyone who may edit the Task.'
                                  type: object
                                  properties:
                                    users:
                                      description: User names, as `kubectl auth whoami` shows them.
                                      maxItems: 64
                                      type: array
                                      items:
                                        type: string
                                        minLength: 1
                                        maxLength: 512
                                    groups:
                                      description: Groups whose members may decide.
                                      maxItems: 64
                                      type: array
                                      items:
                                        type: string
                                        minLength: 1
                                        maxLength: 512
                                excludeSubmitter:
                                  description: If true, whoever submitted the run may not decide.
                                  type: boolean
                            args:
                              description: Values to put in the bag, for this step and later ones. "@name" stands for the value of that name, "@" before anything else for a CEL expression, and "@@x" for the text @x. A step may have `args` alone.
                              type: object
                              x-kubernetes-preserve-unknown-fields: true
                              maxProperties: 256
                            with:
                              description: Arguments for this call only, written like `args`. Each must be a param of the service.
                              type: object
                              x-kubernetes-preserve-unknown-fields: true
                              maxProperties: 128
                            as:
                              description: 'Renames results as they enter the bag: `{old: new}`.'
                              type: object
                              additionalProperties:
                                type: string
                                maxLength: 63
                                pattern: ^[A-Za-z_][A-Za-z0-9_]{0,62}$
                              maxProperties: 256
                            after:
                              description: 'In a `graph`: the names of the steps that must have passed before this one starts.'
                              maxItems: 200
                              type: array
                              items:
                                type: string
                                maxLength: 63
                                pattern: ^[A-Za-z_][A-Za-z0-9_-]{0,62}$
                            when:
                              description: A CEL expression over the bag. The step is skipped when it is false. If it names the `forEach` item, it is judged for each.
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
                                  description: 'The items: a list, or "@" and a name or expression that gives one.'
                                batch:
                                  description: How many items each Task gets. Its function is still called once for each, one after another.
                                  type: integer
                                  minimum: 1
                                  maximum: 1000
                                  format: int32
                              required:
                                - item
                                - in
                            maxParallel:
                              description: How many items, branches or steps of a graph run at a time. Default 50.
                              type: integer
                              minimum: 1
                              maximum: 1000
                              format: int32
                            failFast:
                              description: If false, the other items, branches or steps of a graph still run after one fails, and the step fails once they have. Default true.
                              type: boolean
                            continueOnFailure:
                              description: If true, the chain goes on when this step fails. A failed item leaves null in each result's list.
                              type: boolean
                            retry:
                              description: Replaces the service's retry policy.
                              type: object
                              properties:
                                limit:
                                  description: How many times a failed attempt is retried. Default 0.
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
                                when:
                                  description: A CEL expression over the failed attempt's `exitCode`, `reason` and `message`. It is retried only if this is true.
                                  type: string
                                  minLength: 1
                                  maxLength: 2048
                                maxDuration:
                                  description: The time allowed for all attempts and the waits between them.
                                  type: string
                                  maxLength: 40
                                  pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                                infrastructure:
                                  description: How many times a lost pod (evicted, deleted, or on a dead node) is replaced. These do not count towards `limit`. Default 3.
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
                              description: Chains that run at the same time. Each starts from the same bag. If two return the same name, the one written later wins.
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
                                          description: 'The step''s name in the call tree. Default: the service''s name.'
                                          type: string
                                          maxLength: 63
                                          pattern: ^[A-Za-z_][A-Za-z0-9_-]{0,62}$
                                        service:
                                          description: The service to call. In a service that replaces another, `$orig` calls the one that it replaced.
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
                                              description: Values that the approver supplies. They become the step's results.
                                              type: object
                                              additionalProperties:
                                                type: object
                                                properties:
                                                  type:
                                                    description: 'The type that the value must have. A `file` is a file or a folder. Default: any type.'
                                                    type: string
                                                    enum:
                                                      - string
                                                      - integer
                                                      - number
                                                      - boolean
                                                      - array
                                                      - object
                                                      - file
                                                  enum:
                                                    description: The only values that it may have.
                                                    minItems: 1
                                                    maxItems: 256
                                                    type: array
                                                    items:
                                                      x-kubernetes-preserve-unknown-fields: true
                                                      nullable: true
                                                  pattern:
                                                    description: An RE2 pattern that its text must contain a match of. Use ^ and $ to match all of it.
                                                    type: string
                                                    minLength: 1
                                                    maxLength: 1024
                                                  items:
                                                    description: 'For an array: the type that each item must have.'
                                                    type: string
                                                    enum:
                                                      - string
                                                      - integer
                                                      - number
                                                      - boolean
                                                      - array
                                                      - object
                                                      - file
                                                  description:
                                                    description: Shown by `baton info` and in the submit form.
                                                    type: string
                                                    maxLength: 4096
                                                  default:
                                                    description: The value to use when the bag has none. "@name" stands for the value of that name, and "@" before anything else for a CEL expression.
                                                    x-kubernetes-preserve-unknown-fields: true
                                                    nullable: true
                                                  optional:
                                                    description: If true, the service can be called without this argument.
                                                    type: boolean
                                              maxProperties: 128
                                            approvers:
                                              description: 'Who may approve or reject. Default: anyone who may edit the Task.'
                                              type: object
                                              properties:
                                                users:
                                                  description: User names, as `kubectl auth whoami` shows them.
                                                  maxItems: 64
                                                  type: array
                                                  items:
                                                    type: string
                                                    minLength: 1
                                                    maxLength: 512
                                                groups:
                                                  description: Groups whose members may decide.
                                                  maxItems: 64
                                                  type: array
                                                  items:
                                                    type: string
                                                    minLength: 1
                                                    maxLength: 512
                                            excludeSubmitter:
                                              description: If true, whoever submitted the run may not decide.
                                              type: boolean
                                        args:
                                          description: Values to put in the bag, for this step and later ones. "@name" stands for the value of that name, "@" before anything else for a CEL expression, and "@@x" for the text @x. A step may have `args` alone.
                                          type: object
                                          x-kubernetes-preserve-unknown-fields: true
                                          maxProperties: 256
                                        with:
                                          description: Arguments for this call only, written like `args`. Each must be a param of the service.
                                          type: object
                                          x-kubernetes-preserve-unknown-fields: true
                                          maxProperties: 128
                                        as:
                                          description: 'Renames results as they enter the bag: `{old: new}`.'
                                          type: object
                                          additionalProperties:
                                            type: string
                                            maxLength: 63
                                            pattern: ^[A-Za-z_][A-Za-z0-9_]{0,62}$
                                          maxProperties: 256
                                        after:
                                          description: 'In a `graph`: the names of the steps that must have passed before this one starts.'
                                          maxItems: 200
                                          type: array
                                          items:
                                            type: string
                                            maxLength: 63
                                            pattern: ^[A-Za-z_][A-Za-z0-9_-]{0,62}$
                                        when:
                                          description: A CEL expression over the bag. The step is skipped when it is false. If it names the `forEach` item, it is judged for each.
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
                                              description: 'The items: a list, or "@" and a name or expression that gives one.'
                                            batch:
                                              description: How many items each Task gets. Its function is still called once for each, one after another.
                                              type: integer
                                              minimum: 1
                                              maximum: 1000
                                              format: int32
                                          required:
                                            - item
                                            - in
                                        maxParallel:
                                          description: How many items, branches or steps of a graph run at a time. Default 50.
                                          type: integer
                                          minimum: 1
                                          maximum: 1000
                                          format: int32
                                        failFast:
                                          description: If false, the other items, branches or steps of a graph still run after one fails, and the step fails once they have. Default true.
                                          type: boolean
                                        continueOnFailure:
                                          description: If true, the chain goes on when this step fails. A failed item leaves null in each result's list.
                                          type: boolean
                                        retry:
                                          description: Replaces the service's retry policy.
                                          type: object
                                          properties:
                                            limit:
                                              description: How many times a failed attempt is retried. Default 0.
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
                                            when:
                                              description: A CEL expression over the failed attempt's `exitCode`, `reason` and `message`. It is retried only if this is true.
                                              type: string
                                              minLength: 1
                                              maxLength: 2048
                                            maxDuration:
                                              description: The time allowed for all attempts and the waits between them.
                                              type: string
                                              maxLength: 40
                                              pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                                            infrastructure:
                                              description: How many times a lost pod (evicted, deleted, or on a dead node) is replaced. These do not count towards `limit`. Default 3.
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
                                          description: Chains that run at the same time. Each starts from the same bag. If two return the same name, the one written later wins.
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
                                        graph:
                                          description: Steps that each start once those in their `after` have passed. Each sees the results of its ancestors.
                                          minItems: 1
                                          maxItems: 200
                                          type: array
                                          items:
                                            type: object
                                            x-kubernetes-preserve-unknown-fields: true
                                            description: A step. From this depth on, the operator checks it.
                                      x-kubernetes-validations:
                                        - rule: 'has(self.service) ? !(has(self.parallel) || has(self.graph) || has(self.approval)) : has(self.parallel) ? !(has(self.graph) || has(self.approval)) : has(self.graph) ? !has(self.approval) : has(self.approval) || has(self.args)'
                                          message: a step needs exactly one of service, parallel, graph or approval, or args alone
                                    description: The branch's steps.
                                    x-kubernetes-validations:
                                      - rule: self.size() <= 200
                                        message: a branch may have at most 200 steps
                                required:
                                  - chain
                            graph:
                              description: Steps that each start once those in their `after` have passed. Each sees the results of its ancestors.
                              minItems: 1
                              type: array
                              items:
                                type: object
                                properties:
                                  name:
                                    description: 'The step''s name in the call tree. Default: the service''s name.'
                                    type: string
                                    maxLength: 63
                                    pattern: ^[A-Za-z_][A-Za-z0-9_-]{0,62}$
                                  service:
                                    description: The service to call. In a service that replaces another, `$orig` calls the one that it replaced.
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
                                        description: Values that the approver supplies. They become the step's results.
                                        type: object
                                        additionalProperties:
                                          type: object
                                          properties:
                                            type:
                                              description: 'The type that the value must have. A `file` is a file or a folder. Default: any type.'
                                              type: string
                                              enum:
                                                - string
                                                - integer
                                                - number
                                                - boolean
                                                - array
                                                - object
                                                - file
                                            enum:
                                              description: The only values that it may have.
                                              minItems: 1
                                              maxItems: 256
                                              type: array
                                              items:
                                                x-kubernetes-preserve-unknown-fields: true
                                                nullable: true
                                            pattern:
                                              description: An RE2 pattern that its text must contain a match of. Use ^ and $ to match all of it.
                                              type: string
                                              minLength: 1
                                              maxLength: 1024
                                            items:
                                              description: 'For an array: the type that each item must have.'
                                              type: string
                                              enum:
                                                - string
                                                - integer
                                                - number
                                                - boolean
                                                - array
                                                - object
                                                - file
                                            description:
                                              description: Shown by `baton info` and in the submit form.
                                              type: string
                                              maxLength: 4096
                                            default:
                                              description: The value to use when the bag has none. "@name" stands for the value of that name, and "@" before anything else for a CEL expression.
                                              x-kubernetes-preserve-unknown-fields: true
                                              nullable: true
                                            optional:
                                              description: If true, the service can be called without this argument.
                                              type: boolean
                                        maxProperties: 128
                                      approvers:
                                        description: 'Who may approve or reject. Default: anyone who may edit the Task.'
                                        type: object
                                        properties:
                                          users:
                                            description: User names, as `kubectl auth whoami` shows them.
                                            maxItems: 64
                                            type: array
                                            items:
                                              type: string
                                              minLength: 1
                                              maxLength: 512
                                          groups:
                                            description: Groups whose members may decide.
                                            maxItems: 64
                                            type: array
                                            items:
                                              type: string
                                              minLength: 1
                                              maxLength: 512
                                      excludeSubmitter:
                                        description: If true, whoever submitted the run may not decide.
                                        type: boolean
                                  args:
                                    description: Values to put in the bag, for this step and later ones. "@name" stands for the value of that name, "@" before anything else for a CEL expression, and "@@x" for the text @x. A step may have `args` alone.
                                    type: object
                                    x-kubernetes-preserve-unknown-fields: true
                                    maxProperties: 256
                                  with:
                                    description: Arguments for this call only, written like `args`. Each must be a param of the service.
                                    type: object
                                    x-kubernetes-preserve-unknown-fields: true
                                    maxProperties: 128
                                  as:
                                    description: 'Renames results as they enter the bag: `{old: new}`.'
                                    type: object
                                    additionalProperties:
                                      type: string
                                      maxLength: 63
                                      pattern: ^[A-Za-z_][A-Za-z0-9_]{0,62}$
                                    maxProperties: 256
                                  after:
                                    description: 'In a `graph`: the names of the steps that must have passed before this one starts.'
                                    maxItems: 200
                                    type: array
                                    items:
                                      type: string
                                      maxLength: 63
                                      pattern: ^[A-Za-z_][A-Za-z0-9_-]{0,62}$
                                  when:
                                    description: A CEL expression over the bag. The step is skipped when it is false. If it names the `forEach` item, it is judged for each.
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
                                        description: 'The items: a list, or "@" and a name or expression that gives one.'
                                      batch:
                                        description: How many items each Task gets. Its function is still called once for each, one after another.
                                        type: integer
                                        minimum: 1
                                        maximum: 1000
                                        format: int32
                                    required:
                                      - item
                                      - in
                                  maxParallel:
                                    description: How many items, branches or steps of a graph run at a time. Default 50.
                                    type: integer
                                    minimum: 1
                                    maximum: 1000
                                    format: int32
                                  failFast:
                                    description: If false, the other items, branches or steps of a graph still run after one fails, and the step fails once they have. Default true.
                                    type: boolean
                                  continueOnFailure:
                                    description: If true, the chain goes on when this step fails. A failed item leaves null in each result's list.
                                    type: boolean
                                  retry:
                                    description: Replaces the service's retry policy.
                                    type: object
                                    properties:
                                      limit:
                                        description: How many times a failed attempt is retried. Default 0.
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
                                      when:
                                        description: A CEL expression over the failed attempt's `exitCode`, `reason` and `message`. It is retried only if this is true.
                                        type: string
                                        minLength: 1
                                        maxLength: 2048
                                      maxDuration:
                                        description: The time allowed for all attempts and the waits between them.
                                        type: string
                                        maxLength: 40
                                        pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                                      infrastructure:
                                        description: How many times a lost pod (evicted, deleted, or on a dead node) is replaced. These do not count towards `limit`. Default 3.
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
                                    description: Chains that run at the same time. Each starts from the same bag. If two return the same name, the one written later wins.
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
                                  graph:
                                    description: Steps that each start once those in their `after` have passed. Each sees the results of its ancestors.
                                    minItems: 1
                                    maxItems: 200
                                    type: array
                                    items:
                                      type: object
                                      x-kubernetes-preserve-unknown-fields: true
                                      description: A step. From this depth on, the operator checks it.
                                x-kubernetes-validations:
                                  - rule: 'has(self.service) ? !(has(self.parallel) || has(self.graph) || has(self.approval)) : has(self.parallel) ? !(has(self.graph) || has(self.approval)) : has(self.graph) ? !has(self.approval) : has(self.approval) || has(self.args)'
                                    message: a step needs exactly one of service, parallel, graph or approval, or args alone
                              x-kubernetes-validations:
                                - rule: self.size() <= 200
                                  message: a graph may have at most 200 steps
                          x-kubernetes-validations:
                            - rule: 'has(self.service) ? !(has(self.parallel) || has(self.graph) || has(self.approval)) : has(self.parallel) ? !(has(self.graph) || has(self.approval)) : has(self.graph) ? !has(self.approval) : has(self.approval) || has(self.args)'
                              message: a step needs exactly one of service, parallel, graph or approval, or args alone
                      finally:
                        description: 'For a composite service: steps that run once after `chain` and its retries, however they ended. They see `outcome`.'
                        minItems: 1
                        maxItems: 200
                        type: array
                        items:
                          type: object
                          x-kubernetes-preserve-unknown-fields: true
                          description: A step. From this depth on, the operator checks it.
                    x-kubernetes-validations:
                      - rule: 'has(self.script) ? !(has(self.container) || has(self.chain) || has(self.builtin)) : has(self.container) ? !(has(self.chain) || has(self.builtin)) : has(self.chain) != has(self.builtin)'
                        message: a service needs exactly one of script, container, chain or builtin
                  maxProperties: 200
                  x-kubernetes-validations:
                    - rule: self.all(name, name.matches(r'^[A-Za-z_][A-Za-z0-9_-]{0,62}$'))
                      message: a service's name must be 1 to 63 letters, digits, underscores or dashes, and start with a letter or underscore
                bundles:
                  description: 'The code of scripts that have a `bundle`: each a .tar.gz in base64, under its SHA-256.'
                  type: object
                  additionalProperties:
                    type: string
                    minLength: 1
                    maxLength: 900000
                libraries:
                  description: 'Libraries whose services the run may call: a name in this namespace, or NAMESPACE/NAME in one that the install shares. If two define a service, the later one is used.'
                  maxItems: 32
                  type: array
                  items:
                    type: string
                    maxLength: 317
                    pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?\/)?[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                plugins:
                  description: Libraries whose services replace all others of the same name. If two define a service, the later one is used.
                  maxItems: 32
                  type: array
                  items:
                    type: string
                    maxLength: 317
                    pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?\/)?[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                defaults:
                  description: Settings for every script and container of the run. Their own settings win.
                  type: object
                  properties:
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
                            x-kubernetes-preserve-unknown-fields: true
                            title: string, or `$from`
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
                          description: Labels to add to the pod.
                          x-kubernetes-preserve-unknown-fields: true
                          title: map of string, or `$from`
                        annotations:
                          description: Annotations to add to the pod.
                          x-kubernetes-preserve-unknown-fields: true
                          title: map of string, or `$from`
                        serviceAccountName:
                          description: Runs the pod as this service account, with its token. The install must allow the account.
                          x-kubernetes-preserve-unknown-fields: true
                          title: string, or `$from`
                        volumes:
                          description: The pod's volumes, as in a Pod.
                          x-kubernetes-preserve-unknown-fields: true
                          title: list of object, or `$from`
                        volumeMounts:
                          description: Where volumes are mounted, as in a container.
                          x-kubernetes-preserve-unknown-fields: true
                          title: list of object, or `$from`
                        envFrom:
                          description: Variables from whole Secrets or ConfigMaps, as in a container.
                          x-kubernetes-preserve-unknown-fields: true
                          title: list of object, or `$from`
                        initContainers:
                          description: 'Containers that run first, as in a Pod. One with `restartPolicy: Always` is a sidecar. Each gets the workspace and Baton''s security defaults.'
                          x-kubernetes-preserve-unknown-fields: true
                          title: list of object, or `$from`
                        ports:
                          description: The ports that it listens on, as in a container.
                          x-kubernetes-preserve-unknown-fields: true
                          title: list of object, or `$from`
                        livenessProbe:
                          description: Stops the container when it fails, as in a container.
                          x-kubernetes-preserve-unknown-fields: true
                          title: object, or `$from`
                        lifecycle:
                          description: Hooks, as in a container.
                          x-kubernetes-preserve-unknown-fields: true
                          title: object, or `$from`
                        hostAliases:
                          description: Entries for /etc/hosts, as in a Pod.
                          x-kubernetes-preserve-unknown-fields: true
                          title: list of object, or `$from`
                        hostname:
                          description: The pod's host name.
                          x-kubernetes-preserve-unknown-fields: true
                          title: string, or `$from`
                        subdomain:
                          description: The pod's subdomain, as in a Pod.
                          x-kubernetes-preserve-unknown-fields: true
                          title: string, or `$from`
                        dnsPolicy:
                          description: As in a Pod.
                          x-kubernetes-preserve-unknown-fields: true
                          title: '`ClusterFirst`, `Default`, `None`, or `$from`'
                        dnsConfig:
                          description: Name servers and search domains, as in a Pod.
                          x-kubernetes-preserve-unknown-fields: true
                          title: object, or `$from`
                        hostUsers:
                          description: If false, runs in a user namespace, as in a Pod.
                          x-kubernetes-preserve-unknown-fields: true
                          title: boolean, or `$from`
                        resourceClaims:
                          description: Claims on devices, as in a Pod.
                          x-kubernetes-preserve-unknown-fields: true
                          title: list of object, or `$from`
                        nodeName:
                          description: The node to run on, without the scheduler.
                          x-kubernetes-preserve-unknown-fields: true
                          title: string, or `$from`
                        nodeSelector:
                          description: Labels that the node must have, as in a Pod.
                          x-kubernetes-preserve-unknown-fields: true
                          title: map of string, or `$from`
                        affinity:
                          description: Rules for choosing a node, as in a Pod.
                          x-kubernetes-preserve-unknown-fields: true
                          title: object, or `$from`
                        tolerations:
                          description: Taints that the pod tolerates, as in a Pod.
                          x-kubernetes-preserve-unknown-fields: true
                          title: list of object, or `$from`
                        topologySpreadConstraints:
                          description: How pods spread over nodes or zones, as in a Pod.
                          x-kubernetes-preserve-unknown-fields: true
                          title: list of object, or `$from`
                        priorityClassName:
                          description: The pod's PriorityClass.
                          x-kubernetes-preserve-unknown-fields: true
                          title: string, or `$from`
                        runtimeClassName:
                          description: The pod's RuntimeClass.
                          x-kubernetes-preserve-unknown-fields: true
                          title: string, or `$from`
                        schedulerName:
                          description: The scheduler that places the pod.
                          x-kubernetes-preserve-unknown-fields: true
                          title: string, or `$from`
                        imagePullSecrets:
                          description: Secrets for pulling the image, as in a Pod.
                          x-kubernetes-preserve-unknown-fields: true
                          title: list of object, or `$from`
                        imagePullPolicy:
                          description: When to pull the image, as in a container.
                          x-kubernetes-preserve-unknown-fields: true
                          title: '`Always`, `IfNotPresent`, `Never`, or `$from`'
                        securityContext:
                          description: The pod's security context. Each field that you set replaces Baton's restricted default.
                          x-kubernetes-preserve-unknown-fields: true
                          title: object, or `$from`
                        containerSecurityContext:
                          description: The container's security context. Each field that you set replaces Baton's restricted default.
                          x-kubernetes-preserve-unknown-fields: true
                          title: object, or `$from`
                        imageUser:
                          description: If true, runs as the image's own user, with its HOME and the usual capabilities. That may be root, which `restricted` Pod Security refuses.
                          x-kubernetes-preserve-unknown-fields: true
                          title: boolean, or `$from`
                        userName:
                          description: Names the pod's user, for programs such as ssh that look it up. It replaces the image's /etc/passwd.
                          x-kubernetes-preserve-unknown-fields: true
                          title: string, or `$from`
                        terminationGracePeriodSeconds:
                          description: The seconds between SIGTERM and SIGKILL when the pod is stopped. Default 10.
                          x-kubernetes-preserve-unknown-fields: true
                          title: integer, or `$from`
                    retry:
                      description: How often to try again after a failure.
                      type: object
                      properties:
                        limit:
                          description: How many times a failed attempt is retried. Default 0.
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
                        when:
                          description: A CEL expression over the failed attempt's `exitCode`, `reason` and `message`. It is retried only if this is true.
                          type: string
                          minLength: 1
                          maxLength: 2048
                        maxDuration:
                          description: The time allowed for all attempts and the waits between them.
                          type: string
                          maxLength: 40
                          pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                        infrastructure:
                          description: How many times a lost pod (evicted, deleted, or on a dead node) is replaced. These do not count towards `limit`. Default 3.
                          type: integer
                          minimum: 0
                          maximum: 100
                          format: int32
                    timeout:
                      description: The time allowed for each attempt.
                      type: string
                      maxLength: 40
                      pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                maxParallel:
                  description: How many of the run's calls may have a pod at a time. A parent that waits lends its place to its children.
                  type: integer
                  minimum: 1
                  maximum: 1000
                  format: int32
                workspace:
                  description: A volume that the run's pods share. Sandboxed pods do not get it.
                  type: object
                  properties:
                    claimName:
                      description: An existing PersistentVolumeClaim to use. Without it, the run gets a new claim, which is deleted with the run.
                      type: string
                      maxLength: 253
                      pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                    mountPath:
                      description: Where pods see it. Default /workspace.
                      type: string
                      maxLength: 512
                      pattern: ^(\/[^/:$]+)+\/?$
                    size:
                      description: The new claim's size. Default 1Gi.
                      type: string
                      maxLength: 32
                    storageClassName:
                      description: The new claim's StorageClass.
                      type: string
                      maxLength: 253
                    accessModes:
                      description: The new claim's access modes. Default ReadWriteOnce.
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
                      description: How many pods each chain starts ahead. Default 4.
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
                  description: 'How long the run is kept after it ends (5s at least), or `never` to keep it until it is deleted. Default: the install''s, 7d.'
                  type: string
                  maxLength: 40
                  pattern: ^never$|^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                ttlAfterFailure:
                  description: Replaces `ttl` for a run that failed or was cancelled.
                  type: string
                  maxLength: 40
                  pattern: ^never$|^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                suspend:
                  description: No new pod starts while this is true.
                  type: boolean
                cancel:
                  description: Set it to true to stop the run. A Workflow's `finally` still runs.
                  type: boolean
                retryCount:
                  description: Raise it, and unset `cancel`, to make a failed or cancelled run go on from where it stopped. After success, it runs the tolerated failures again.
                  type: integer
                  minimum: 0
                  format: int32
                reload:
                  description: Raise it together with `retryCount` for a retry that reads the run's services anew. That update may change `services`, `bundles`, `libraries` and `plugins`.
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
                      description: What this is to its owner. `body` is a composite service's chain, `child` a chain that a script enqueued, and `next` one that it handed over to.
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
                    siblings:
                      description: 'Under a `forEach`: how many Tasks or Chains it needs in all.'
                      type: integer
                      minimum: 0
                      format: int32
                    items:
                      description: 'With `batch`: how many items those have between them.'
                      type: integer
                      minimum: 0
                      format: int32
                    after:
                      description: 'For a step of a `graph`: the steps that it comes after.'
                      type: array
                      items:
                        type: string
                    attempt:
                      description: 'Under a Task: the latest attempt that asked for it.'
                      type: integer
                      minimum: 0
                      format: int32
                    once:
                      description: The key under which the run enqueues it only once.
                      type: string
                    caller:
                      description: The service that these steps belong to. `$orig` calls the definition that it replaced.
                      type: object
                      properties:
                        service:
                          type: string
                          description: Its name.
                        layer:
                          type: integer
                          minimum: 0
                          description: Which of its definitions, as in a Task's `layer`.
                          format: int32
                      required:
                        - service
                        - layer
                    lent:
                      description: Semaphores held by Tasks above it, with each holder's UID.
                      type: object
                      additionalProperties:
                        type: string
                    within:
                      description: The composite services above it that have `defaults` or `maxParallel`, outermost first.
                      type: array
                      items:
                        type: object
                        properties:
                          service:
                            type: string
                            description: Its name.
                          layer:
                            type: integer
                            minimum: 0
                            description: Which of its definitions.
                            format: int32
                          uid:
                            type: string
                            description: Its Task's UID.
                          maxParallel:
                            description: Its `maxParallel`.
                            type: integer
                            minimum: 0
                            format: int32
                        required:
                          - service
                          - layer
                          - uid
                    cleanup:
                      description: True if it is part of `finally`, which runs even while the run is suspended.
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
                      file:
                        description: True if the value was declared a file, or a list of files.
                        type: boolean
                      each:
                        description: 'For an input of a batch: true if it is a list with a value for each item.'
                        type: boolean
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
                failure:
                  description: Set by the operator on a `forEach` item whose arguments could not be computed. It fails without running.
                  type: object
                  properties:
                    reason:
                      type: string
                      description: Why, in one word.
                    message:
                      type: string
                      description: The details.
                  required:
                    - reason
                    - message
                steps:
                  description: The steps, in order.
                  minItems: 1
                  maxItems: 200
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        description: 'The step''s name in the call tree. Default: the service''s name.'
                        type: string
                        maxLength: 63
                        pattern: ^[A-Za-z_][A-Za-z0-9_-]{0,62}$
                      service:
                        description: The service to call. In a service that replaces another, `$orig` calls the one that it replaced.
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
                            description: Values that the approver supplies. They become the step's results.
                            type: object
                            additionalProperties:
                              type: object
                              properties:
                                type:
                                  description: 'The type that the value must have. A `file` is a file or a folder. Default: any type.'
                                  type: string
                                  enum:
                                    - string
                                    - integer
                                    - number
                                    - boolean
                                    - array
                                    - object
                                    - file
                                enum:
                                  description: The only values that it may have.
                                  minItems: 1
                                  maxItems: 256
                                  type: array
                                  items:
                                    x-kubernetes-preserve-unknown-fields: true
                                    nullable: true
                                pattern:
                                  description: An RE2 pattern that its text must contain a match of. Use ^ and $ to match all of it.
                                  type: string
                                  minLength: 1
                                  maxLength: 1024
                                items:
                                  description: 'For an array: the type that each item must have.'
                                  type: string
                                  enum:
                                    - string
                                    - integer
                                    - number
                                    - boolean
                                    - array
                                    - object
                                    - file
                                description:
                                  description: Shown by `baton info` and in the submit form.
                                  type: string
                                  maxLength: 4096
                                default:
                                  description: The value to use when the bag has none. "@name" stands for the value of that name, and "@" before anything else for a CEL expression.
                                  x-kubernetes-preserve-unknown-fields: true
                                  nullable: true
                                optional:
                                  description: If true, the service can be called without this argument.
                                  type: boolean
                            maxProperties: 128
                          approvers:
                            description: 'Who may approve or reject. Default: anyone who may edit the Task.'
                            type: object
                            properties:
                              users:
                                description: User names, as `kubectl auth whoami` shows them.
                                maxItems: 64
                                type: array
                                items:
                                  type: string
                                  minLength: 1
                                  maxLength: 512
                              groups:
                                description: Groups whose members may decide.
                                maxItems: 64
                                type: array
                                items:
                                  type: string
                                  minLength: 1
                                  maxLength: 512
                          excludeSubmitter:
                            description: If true, whoever submitted the run may not decide.
                            type: boolean
                      args:
                        description: Values to put in the bag, for this step and later ones. "@name" stands for the value of that name, "@" before anything else for a CEL expression, and "@@x" for the text @x. A step may have `args` alone.
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                        maxProperties: 256
                      with:
                        description: Arguments for this call only, written like `args`. Each must be a param of the service.
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                        maxProperties: 128
                      as:
                        description: 'Renames results as they enter the bag: `{old: new}`.'
                        type: object
                        additionalProperties:
                          type: string
                          maxLength: 63
                          pattern: ^[A-Za-z_][A-Za-z0-9_]{0,62}$
                        maxProperties: 256
                      after:
                        description: 'In a `graph`: the names of the steps that must have passed before this one starts.'
                        maxItems: 200
                        type: array
                        items:
                          type: string
                          maxLength: 63
                          pattern: ^[A-Za-z_][A-Za-z0-9_-]{0,62}$
                      when:
                        description: A CEL expression over the bag. The step is skipped when it is false. If it names the `forEach` item, it is judged for each.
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
                            description: 'The items: a list, or "@" and a name or expression that gives one.'
                          batch:
                            description: How many items each Task gets. Its function is still called once for each, one after another.
                            type: integer
                            minimum: 1
                            maximum: 1000
                            format: int32
                        required:
                          - item
                          - in
                      maxParallel:
                        description: How many items, branches or steps of a graph run at a time. Default 50.
                        type: integer
                        minimum: 1
                        maximum: 1000
                        format: int32
                      failFast:
                        description: If false, the other items, branches or steps of a graph still run after one fails, and the step fails once they have. Default true.
                        type: boolean
                      continueOnFailure:
                        description: If true, the chain goes on when this step fails. A failed item leaves null in each result's list.
                        type: boolean
                      retry:
                        description: Replaces the service's retry policy.
                        type: object
                        properties:
                          limit:
                            description: How many times a failed attempt is retried. Default 0.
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
                          when:
                            description: A CEL expression over the failed attempt's `exitCode`, `reason` and `message`. It is retried only if this is true.
                            type: string
                            minLength: 1
                            maxLength: 2048
                          maxDuration:
                            description: The time allowed for all attempts and the waits between them.
                            type: string
                            maxLength: 40
                            pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                          infrastructure:
                            description: How many times a lost pod (evicted, deleted, or on a dead node) is replaced. These do not count towards `limit`. Default 3.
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
                        description: Chains that run at the same time. Each starts from the same bag. If two return the same name, the one written later wins.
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
                                    description: 'The step''s name in the call tree. Default: the service''s name.'
                                    type: string
                                    maxLength: 63
                                    pattern: ^[A-Za-z_][A-Za-z0-9_-]{0,62}$
                                  service:
                                    description: The service to call. In a service that replaces another, `$orig` calls the one that it replaced.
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
                                        description: Values that the approver supplies. They become the step's results.
                                        type: object
                                        additionalProperties:
                                          type: object
                                          properties:
                                            type:
                                              description: 'The type that the value must have. A `file` is a file or a folder. Default: any type.'
                                              type: string
                                              enum:
                                                - string
                                                - integer
                                                - number
                                                - boolean
                                                - array
                                                - object
                                                - file
                                            enum:
                                              description: The only values that it may have.
                                              minItems: 1
                                              maxItems: 256
                                              type: array
                                              items:
                                                x-kubernetes-preserve-unknown-fields: true
                                                nullable: true
                                            pattern:
                                              description: An RE2 pattern that its text must contain a match of. Use ^ and $ to match all of it.
                                              type: string
                                              minLength: 1
                                              maxLength: 1024
                                            items:
                                              description: 'For an array: the type that each item must have.'
                                              type: string
                                              enum:
                                                - string
                                                - integer
                                                - number
                                                - boolean
                                                - array
                                                - object
                                                - file
                                            description:
                                              description: Shown by `baton info` and in the submit form.
                                              type: string
                                              maxLength: 4096
                                            default:
                                              description: The value to use when the bag has none. "@name" stands for the value of that name, and "@" before anything else for a CEL expression.
                                              x-kubernetes-preserve-unknown-fields: true
                                              nullable: true
                                            optional:
                                              description: If true, the service can be called without this argument.
                                              type: boolean
                                        maxProperties: 128
                                      approvers:
                                        description: 'Who may approve or reject. Default: anyone who may edit the Task.'
                                        type: object
                                        properties:
                                          users:
                                            description: User names, as `kubectl auth whoami` shows them.
                                            maxItems: 64
                                            type: array
                                            items:
                                              type: string
                                              minLength: 1
                                              maxLength: 512
                                          groups:
                                            description: Groups whose members may decide.
                                            maxItems: 64
                                            type: array
                                            items:
                                              type: string
                                              minLength: 1
                                              maxLength: 512
                                      excludeSubmitter:
                                        description: If true, whoever submitted the run may not decide.
                                        type: boolean
                                  args:
                                    description: Values to put in the bag, for this step and later ones. "@name" stands for the value of that name, "@" before anything else for a CEL expression, and "@@x" for the text @x. A step may have `args` alone.
                                    type: object
                                    x-kubernetes-preserve-unknown-fields: true
                                    maxProperties: 256
                                  with:
                                    description: Arguments for this call only, written like `args`. Each must be a param of the service.
                                    type: object
                                    x-kubernetes-preserve-unknown-fields: true
                                    maxProperties: 128
                                  as:
                                    description: 'Renames results as they enter the bag: `{old: new}`.'
                                    type: object
                                    additionalProperties:
                                      type: string
                                      maxLength: 63
                                      pattern: ^[A-Za-z_][A-Za-z0-9_]{0,62}$
                                    maxProperties: 256
                                  after:
                                    description: 'In a `graph`: the names of the steps that must have passed before this one starts.'
                                    maxItems: 200
                                    type: array
                                    items:
                                      type: string
                                      maxLength: 63
                                      pattern: ^[A-Za-z_][A-Za-z0-9_-]{0,62}$
                                  when:
                                    description: A CEL expression over the bag. The step is skipped when it is false. If it names the `forEach` item, it is judged for each.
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
                                        description: 'The items: a list, or "@" and a name or expression that gives one.'
                                      batch:
                                        description: How many items each Task gets. Its function is still called once for each, one after another.
                                        type: integer
                                        minimum: 1
                                        maximum: 1000
                                        format: int32
                                    required:
                                      - item
                                      - in
                                  maxParallel:
                                    description: How many items, branches or steps of a graph run at a time. Default 50.
                                    type: integer
                                    minimum: 1
                                    maximum: 1000
                                    format: int32
                                  failFast:
                                    description: If false, the other items, branches or steps of a graph still run after one fails, and the step fails once they have. Default true.
                                    type: boolean
                                  continueOnFailure:
                                    description: If true, the chain goes on when this step fails. A failed item leaves null in each result's list.
                                    type: boolean
                                  retry:
                                    description: Replaces the service's retry policy.
                                    type: object
                                    properties:
                                      limit:
                                        description: How many times a failed attempt is retried. Default 0.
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
                                      when:
                                        description: A CEL expression over the failed attempt's `exitCode`, `reason` and `message`. It is retried only if this is true.
                                        type: string
                                        minLength: 1
                                        maxLength: 2048
                                      maxDuration:
                                        description: The time allowed for all attempts and the waits between them.
                                        type: string
                                        maxLength: 40
                                        pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                                      infrastructure:
                                        description: How many times a lost pod (evicted, deleted, or on a dead node) is replaced. These do not count towards `limit`. Default 3.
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
                                    description: Chains that run at the same time. Each starts from the same bag. If two return the same name, the one written later wins.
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
                                  graph:
                                    description: Steps that each start once those in their `after` have passed. Each sees the results of its ancestors.
                                    minItems: 1
                                    maxItems: 200
                                    type: array
                                    items:
                                      type: object
                                      x-kubernetes-preserve-unknown-fields: true
                                      description: A step. From this depth on, the operator checks it.
                                x-kubernetes-validations:
                                  - rule: 'has(self.service) ? !(has(self.parallel) || has(self.graph) || has(self.approval)) : has(self.parallel) ? !(has(self.graph) || has(self.approval)) : has(self.graph) ? !has(self.approval) : has(self.approval) || has(self.args)'
                                    message: a step needs exactly one of service, parallel, graph or approval, or args alone
                              description: The branch's steps.
                              x-kubernetes-validations:
                                - rule: self.size() <= 200
                                  message: a branch may have at most 200 steps
                          required:
                            - chain
                      graph:
                        description: Steps that each start once those in their `after` have passed. Each sees the results of its ancestors.
                        minItems: 1
                        type: array
                        items:
                          type: object
                          properties:
                            name:
                              description: 'The step''s name in the call tree. Default: the service''s name.'
                              type: string
                              maxLength: 63
                              pattern: ^[A-Za-z_][A-Za-z0-9_-]{0,62}$
                            service:
                              description: The service to call. In a service that replaces another, `$orig` calls the one that it replaced.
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
                                  description: Values that the approver supplies. They become the step's results.
                                  type: object
                                  additionalProperties:
                                    type: object
                                    properties:
                                      type:
                                        description: 'The type that the value must have. A `file` is a file or a folder. Default: any type.'
                                        type: string
                                        enum:
                                          - string
                                          - integer
                                          - number
                                          - boolean
                                          - array
                                          - object
                                          - file
                                      enum:
                                        description: The only values that it may have.
                                        minItems: 1
                                        maxItems: 256
                                        type: array
                                        items:
                                          x-kubernetes-preserve-unknown-fields: true
                                          nullable: true
                                      pattern:
                                        description: An RE2 pattern that its text must contain a match of. Use ^ and $ to match all of it.
                                        type: string
                                        minLength: 1
                                        maxLength: 1024
                                      items:
                                        description: 'For an array: the type that each item must have.'
                                        type: string
                                        enum:
                                          - string
                                          - integer
                                          - number
                                          - boolean
                                          - array
                                          - object
                                          - file
                                      description:
                                        description: Shown by `baton info` and in the submit form.
                                        type: string
                                        maxLength: 4096
                                      default:
                                        description: The value to use when the bag has none. "@name" stands for the value of that name, and "@" before anything else for a CEL expression.
                                        x-kubernetes-preserve-unknown-fields: true
                                        nullable: true
                                      optional:
                                        description: If true, the service can be called without this argument.
                                        type: boolean
                                  maxProperties: 128
                                approvers:
                                  description: 'Who may approve or reject. Default: anyone who may edit the Task.'
                                  type: object
                                  properties:
                                    users:
                                      description: User names, as `kubectl auth whoami` shows them.
                                      maxItems: 64
                                      type: array
                                      items:
                                        type: string
                                        minLength: 1
                                        maxLength: 512
                                    groups:
                                      description: Groups whose members may decide.
                                      maxItems: 64
                                      type: array
                                      items:
                                        type: string
                                        minLength: 1
                                        maxLength: 512
                                excludeSubmitter:
                                  description: If true, whoever submitted the run may not decide.
                                  type: boolean
                            args:
                              description: Values to put in the bag, for this step and later ones. "@name" stands for the value of that name, "@" before anything else for a CEL expression, and "@@x" for the text @x. A step may have `args` alone.
                              type: object
                              x-kubernetes-preserve-unknown-fields: true
                              maxProperties: 256
                            with:
                              description: Arguments for this call only, written like `args`. Each must be a param of the service.
                              type: object
                              x-kubernetes-preserve-unknown-fields: true
                              maxProperties: 128
                            as:
                              description: 'Renames results as they enter the bag: `{old: new}`.'
                              type: object
                              additionalProperties:
                                type: string
                                maxLength: 63
                                pattern: ^[A-Za-z_][A-Za-z0-9_]{0,62}$
                              maxProperties: 256
                            after:
                              description: 'In a `graph`: the names of the steps that must have passed before this one starts.'
                              maxItems: 200
                              type: array
                              items:
                                type: string
                                maxLength: 63
                                pattern: ^[A-Za-z_][A-Za-z0-9_-]{0,62}$
                            when:
                              description: A CEL expression over the bag. The step is skipped when it is false. If it names the `forEach` item, it is judged for each.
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
                                  description: 'The items: a list, or "@" and a name or expression that gives one.'
                                batch:
                                  description: How many items each Task gets. Its function is still called once for each, one after another.
                                  type: integer
                                  minimum: 1
                                  maximum: 1000
                                  format: int32
                              required:
                                - item
                                - in
                            maxParallel:
                              description: How many items, branches or steps of a graph run at a time. Default 50.
                              type: integer
                              minimum: 1
                              maximum: 1000
                              format: int32
                            failFast:
                              description: If false, the other items, branches or steps of a graph still run after one fails, and the step fails once they have. Default true.
                              type: boolean
                            continueOnFailure:
                              description: If true, the chain goes on when this step fails. A failed item leaves null in each result's list.
                              type: boolean
                            retry:
                              description: Replaces the service's retry policy.
                              type: object
                              properties:
                                limit:
                                  description: How many times a failed attempt is retried. Default 0.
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
                                when:
                                  description: A CEL expression over the failed attempt's `exitCode`, `reason` and `message`. It is retried only if this is true.
                                  type: string
                                  minLength: 1
                                  maxLength: 2048
                                maxDuration:
                                  description: The time allowed for all attempts and the waits between them.
                                  type: string
                                  maxLength: 40
                                  pattern: ^([0-9]{1,6}(ms|s|m|h|d)){1,5}$
                                infrastructure:
                                  description: How many times a lost pod (evicted, deleted, or on a dead node) is replaced. These do not count towards `limit`. Default 3.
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
                              description: Chains that run at the same time. Each starts from the same bag. If two return the same name, the one written later wins.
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
                            graph:
                              description: Steps that each start once those in their `after` have passed. Each sees the results of its ancestors.
                              minItems: 1
                              maxItems: 200
                              type: array
                              items:
                                type: object
                                x-kubernetes-preserve-unknown-fields: true
                                description: A step. From this depth on, the operator checks it.
                          x-kubernetes-validations:
                            - rule: 'has(self.service) ? !(has(self.parallel) || has(self.graph) || has(self.approval)) : has(self.parallel) ? !(has(self.graph) || has(self.approval)) : has(self.graph) ? !has(self.approval) : has(self.approval) || has(self.args)'
                              message: a step needs exactly one of service, parallel, graph or approval, or args alone
                        x-kubernetes-validations:
                          - rule: self.size() <= 200
                            message: a graph may have at most 200 steps
                    x-kubernetes-validations:
                      - rule: 'has(self.service) ? !(has(self.parallel) || has(self.graph) || has(self.approval)) : has(self.parallel) ? !(has(self.graph) || has(self.approval)) : has(self.graph) ? !has(self.approval) : has(self.approval) || has(self.args)'
                        message: a step needs exactly one of service, parallel, graph or approval, or args alone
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
                    file:
                      description: True if the value was declared a file, or a list of files.
                      type: boolean
                    each:
                      description: 'For an input of a batch: true if it is a list with a value for each item.'
                      type: boolean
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
                - rule: '(has(self.steps) ? has(oldSelf.steps) && self.steps == oldSelf.steps : !has(oldSelf.steps))'
                  message: 'steps cannot be changed: delete this run and apply it again, or give the new run another name'
                  fieldPath: .steps
                - rule: '(has(self.stepsRef) ? has(oldSelf.stepsRef) && self.stepsRef == oldSelf.stepsRef : !has(oldSelf.stepsRef))'
                  message: 'stepsRef cannot be changed: delete this run and apply it again, or give the new run another name'
                  fieldPath: .stepsRef
                - rule: '(has(self.failure) ? has(oldSelf.failure) && self.failure == oldSelf.failure : !has(oldSelf.failure))'
                  message: 'failure cannot be changed: delete this run and apply it again, or give the new run another name'
                  fieldPath: .failure
                - rule: '(has(self.args) ? has(oldSelf.args) && self.args == oldSelf.args : !has(oldSelf.args))'
                  message: 'args cannot be changed: delete this run and apply it again, or give the new run another name'
                  fieldPath: .args
                - rule: 'has(self.retryCount) && self.retryCount > (has(oldSelf.retryCount) ? oldSelf.retryCount : 0) || (has(self.inputs) ? has(oldSelf.inputs) && self.inputs == oldSelf.inputs : !has(oldSelf.inputs))'
                  message: 'inputs cannot be changed: delete this run and apply it again, or give the new run another name'
                  fieldPath: .inputs
                - rule: 'has(self.retryCount) && self.retryCount > (has(oldSelf.retryCount) ? oldSelf.retryCount : 0) && has(self.reload) && self.reload > (has(oldSelf.reload) ? oldSelf.reload : 0) || (has(self.services) ? has(oldSelf.services) && self.services == oldSelf.services : !has(oldSelf.services))'
                  message: 'services cannot be changed: delete this run and apply it again, or give the new run another name'
                  fieldPath: .services
                - rule: 'has(self.retryCount) && self.retryCount > (has(oldSelf.retryCount) ? oldSelf.retryCount : 0) && has(self.reload) && self.reload > (has(oldSelf.reload) ? oldSelf.reload : 0) || (has(self.bundles) ? has(oldSelf.bundles) && self.bundles == oldSelf.bundles : !has(oldSelf.bundles))'
                  message: 'bundles cannot be changed: delete this run and apply it again, or give the new run another name'
                  fieldPath: .bundles
                - rule: 'has(self.retryCount) && self.retryCount > (has(oldSelf.retryCount) ? oldSelf.retryCount : 0) && has(self.reload) && self.reload > (has(oldSelf.reload) ? oldSelf.reload : 0) || (has(self.libraries) ? has(oldSelf.libraries) && self.libraries == oldSelf.libraries : !has(oldSelf.libraries))'
                  message: 'libraries cannot be changed: delete this run and apply it again, or give the new run another name'
                  fieldPath: .libraries
                - rule: 'has(self.retryCount) && self.retryCount > (has(oldSelf.retryCount) ? oldSelf.retryCount : 0) && has(self.reload) && self.reload > (has(oldSelf.reload) ? oldSelf.reload : 0) || (has(self.plugins) ? has(oldSelf.plugins) && self.plugins == oldSelf.plugins : !has(oldSelf.plugins))'
                  message: 'plugins cannot be changed: delete this run and apply it again, or give the new run another name'
                  fieldPath: .plugins
                - rule: '(has(self.workspace) ? has(oldSelf.workspace) && self.workspace == oldSelf.workspace : !has(oldSelf.workspace))'
                  message: 'workspace cannot be changed: delete this run and apply it again, or give the new run another name'
                  fieldPath: .workspace
                - rule: '(has(self.defaults) ? has(oldSelf.defaults) && self.defaults == oldSelf.defaults : !has(oldSelf.defaults))'
                  message: 'defaults cannot be changed: delete this run and apply it again, or give the new run another name'
                  fieldPath: .defaults
                - rule: '(has(self.maxParallel) ? has(oldSelf.maxParallel) && self.maxParallel == oldSelf.maxParallel : !has(oldSelf.maxParallel))'
                  message: 'maxParallel cannot be changed: delete this run and apply it again, or give the new run another name'
                  fieldPath: .maxParallel
                - rule: '!has(oldSelf.retryCount) || (has(self.retryCount) ? self.retryCount : 0) >= oldSelf.retryCount'
                  message: retryCount cannot be lowered
                  fieldPath: .retryCount
                - rule: 'has(self.lineage) ? has(oldSelf.lineage) && self.lineage.root == oldSelf.lineage.root : !has(oldSelf.lineage)'
                  message: an object cannot be moved to another run
                  fieldPath: .lineage
            status:
              type: object
              properties:
                phase:
                  description: How far it has come. Succeeded, Failed and Cancelled are final, unless it is retried.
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
                  description: The details of `reason`, in a sentence.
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
                reloaded:
                  description: The latest `spec.reload` that the operator has acted on.
                  type: integer
                  minimum: 0
                  format: int32
                retryCount:
                  description: The latest `spec.retryCount` that the operator has acted on.
                  type: integer
                  minimum: 0
                  format: int32
                observedGeneration:
                  description: The generation that this status describes.
                  type: integer
                  format: int64
                conditions:
                  description: For `kubectl wait`. `Complete` is true in every final phase, and `Succeeded` only after success.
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
                  description: The results that are small enough to show here. `resultsRefs` has them all.
                  type: object
                  x-kubernetes-preserve-unknown-fields: true
                resultsRefs:
                  description: The ConfigMaps that hold all the results, each as JSON under its name. If a name repeats, the later ConfigMap has its value.
                  type: array
                  items:
                    type: string
                counts:
                  description: The run's Tasks, counted by phase. A Chain within a run counts only its own children.
                  type: object
                  properties:
                    total:
                      type: integer
                      minimum: 0
                      description: How many have been created so far.
                      format: int32
                    pending:
                      type: integer
                      minimum: 0
                      description: How many are waiting.
                      format: int32
                    running:
                      type: integer
                      minimum: 0
                      description: How many are running.
                      format: int32
                    succeeded:
                      type: integer
                      minimum: 0
                      description: How many succeeded.
                      format: int32
                    failed:
                      type: integer
                      minimum: 0
                      description: How many failed.
                      format: int32
                    cancelled:
                      type: integer
                      minimum: 0
                      description: How many were cancelled.
                      format: int32
                    upcoming:
                      description: 'While a run is under way: how many more it is known to need.'
                      type: integer
                      minimum: 0
                      format: int32
                  required:
                    - total
                    - pending
                    - running
                    - succeeded
                    - failed
                    - cancelled
                progress:
                  description: How many have finished out of `counts.total` and `counts.upcoming`, as text for `kubectl get`.
                  type: string
                toleratedFailures:
                  description: 'After success: how many failures `continueOnFailure` passed. A retry runs those again.'
                  type: integer
                  minimum: 0
                  format: int32
                redo:
                  description: The latest retry that came after success, for the failures that were tolerated.
                  type: object
                  properties:
                    round:
                      type: integer
                      minimum: 0
                      description: The `retryCount` that its children get. Those with a lower one are from before.
                      format: int32
                    step:
                      description: 'For a Chain: the first step that runs again.'
                      type: integer
                      minimum: 0
                      format: int32
                  required:
                    - round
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
                  description: 'On the object that the user applied: the ConfigMaps with the copy of its services that the run made as it started.'
                  type: array
                  items:
                    type: string
                inputs:
                  description: 'On the object that the user applied: where its `args` are stored.'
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
                      file:
                        description: True if the value was declared a file, or a list of files.
                        type: boolean
                      each:
                        description: 'For an input of a batch: true if it is a list with a value for each item.'
                        type: boolean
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
                people:
                  description: Who submitted, cancelled and retried the run, or decided the approval, oldest first.
                  type: array
                  items:
                    type: object
                    properties:
                      action:
                        type: string
                        enum:
                          - Submitted
                          - Cancelled
                          - Retried
                          - Approved
                          - Rejected
                        description: What was done.
                      user:
                        description: Who did it, as the API server verified.
                        type: string
                      claimed:
                        description: 'In place of `user`: a name that no admission policy has checked.'
                        type: string
                      via:
                        description: The Schedule or Trigger that started the run. The name is then its author's.
                        type: string
                      at:
                        type: string
                        format: date-time
                        description: When the operator saw it.
                    required:
                      - action
                      - at
                guarded:
                  description: True if the run has an approval that not everyone may decide. Only the operator may then add to it.
                  type: boolean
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
                tolerated:
                  description: Steps that `continueOnFailure` passed, and whose failure no Task shows, such as a missing argument.
                  type: array
                  items:
                    type: object
                    properties:
                      step:
                        type: integer
                        minimum: 0
                        description: The step's index.
                        format: int32
                      reason:
                        type: string
                        description: Why it failed, in one word.
                      message:
                        type: string
                        description: The details.
                    required:
                      - step
                      - reason
                      - message
                firstToleratedStep:
                  description: 'With `toleratedFailures`: the first step that has one.'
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
                      file:
                        description: True if the value was declared a file, or a list of files.
                        type: boolean
                      each:
                        description: 'For an input of a batch: true if it is a list with a value for each item.'
                        type: boolean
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
                      file:
                        description: True if the value was declared a file, or a list of files.
                        type: boolean
                      each:
                        description: 'For an input of a batch: true if it is a list with a value for each item.'
                        type: boolean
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
