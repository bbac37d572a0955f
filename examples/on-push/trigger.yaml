apiVersion: baton.dev/v1alpha1
kind: Trigger
metadata:
  name: on-push
spec:
  auth: GitHub
  secret: { name: webhook }
  when: event.type == "push" && body.ref == "refs/heads/main" && !body.deleted
  args:
    repository: body.repository.full_name
    commit: body.after
  workflow:
    chain:
      - service: build
    services:
      build:
        params: { repository: { type: string }, commit: { type: string } }
        returns: [built]
        script:
          language: python
          source: |
            def main(repository, commit):
                return f"{repository} at {commit[:7]}"
