apiVersion: baton.dev/v1alpha1
kind: Workflow
metadata:
  name: ci
spec:
  libraries: [std]
  workspace: { size: 1Gi }
  args:
    repository: git://demo-git/app
    ref: main
  chain:
    - graph:
        - { name: clone, service: git_clone, retry: { limit: 3 } }
        - { name: lint, service: lint, after: [clone] }
        - { name: test, service: test, after: [clone] }
        - name: sign-off
          after: [lint, test]
          timeout: 8h
          approval: { message: "Deploy this commit?" }
        - name: deploy
          service: kubernetes_apply
          after: [sign-off]
          with: { file: source/deploy.yaml, wait_for: rollout, service_account: deployer }
  services:
    lint:
      script:
        language: sh
        image: docker.io/library/python:3.13-slim
        source: python3 -W error -m compileall -q source
    test:
      script:
        language: sh
        image: docker.io/library/python:3.13-slim
        source: python3 -B -m unittest discover source
