# What `make deploy` sets on any cluster. The waits are short so that tests can see them end.
replicas: 1
gateway:
  enabled: true
pods:
  allowedServiceAccounts: [allowed]
  brokenStartTimeout: 10s
  lostNodeTimeout: 10s
  cleanupDelay: 5s
runs:
  libraryTimeout: 10s
