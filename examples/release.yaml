# A release in miniature: a fan-out with retries and a cache, an approval, a semaphore and clean-up.
#   baton submit -f examples/release.yaml
#   baton approve release
apiVersion: baton.dev/v1alpha1
kind: Workflow
metadata:
  name: release
spec:
  args:
    version: 1.4.0
    platforms: [linux, darwin, windows]
  timeout: 1h
  chain:
    - service: build
      forEach: { item: platform, in: "@platforms" }
      maxParallel: 2
    - name: sign-off
      when: '!version.contains("-")' # pre-releases need no approval
      timeout: 30m
      approval:
        message: Publish these builds?
        params:
          channel: { type: string, default: stable }
    - service: publish
      args: { artifacts: "@artifact" }
  finally:
    - service: announce
  services:
    build:
      params:
        version: { type: string }
        platform: { type: string }
      returns: [artifact]
      retry: { limit: 2, backoff: 5s }
      timeout: 10m
      cache: { maxAge: 12h }
      script:
        language: sh
        source: |
          echo "app-$(cat "$BATON_ARGS/version")-$(cat "$BATON_ARGS/platform").tgz" > "$BATON_RESULTS/artifact"
    publish:
      params:
        artifacts: { type: array }
        channel: { type: string, default: preview }
      returns: [summary]
      semaphore: { name: publishing }
      script:
        language: typescript
        source: |
          export default ({ artifacts, channel }: { artifacts: string[]; channel: string }) =>
            `${artifacts.length} builds published to ${channel}`;
    announce:
      params:
        outcome: { type: object }
      script:
        language: python
        source: |
          def main(outcome: dict[str, str]) -> None:
              print("The release ended:", outcome["phase"], outcome["message"])
