# What `make deploy` sets on any cluster. The waits are short so that tests can see them end.
replicas: 1
gateway:
  enabled: true
  # These two are long instead, so that jobs finish on a loaded machine.
  jobTimeout: 30s
  chainTimeout: 3m
triggers:
  enabled: true
pods:
  allowedServiceAccounts: [allowed]
  brokenStartTimeout: 10s
  lostNodeTimeout: 10s
  cleanupDelay: 5s
runs:
  libraryTimeout: 10s
sharedLibraryNamespaces: [default]
store:
  bundled: true
