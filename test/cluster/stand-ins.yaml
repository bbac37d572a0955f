# The test cluster reaches no registry; images.sh makes these in place of the stock images.
scriptImages:
  node: localhost/node:24
  python: localhost/python:3
  sh: localhost/busybox:1
std:
  gitImage: localhost/git:2
# Nor has it a storage provisioner.
bundledStore:
  image: localhost/seaweedfs:4
  size: ""
