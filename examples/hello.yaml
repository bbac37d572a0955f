# Greets each guest in a pod of its own, then joins the greetings.
#   baton submit --local -f examples/hello.yaml
#   kubectl apply -f examples/hello.yaml && kubectl wait --for=condition=Succeeded bwf/hello
apiVersion: baton.dev/v1alpha1
kind: Workflow
metadata:
  name: hello
spec:
  args:
    guests: [Li, Mohamed]
  chain:
    - service: greet
      forEach: { item: name, in: "@guests" }
    - service: amplify
      args: { lines: "@greeting" }
  services:
    greet:
      description: Greets one guest.
      params:
        name: { type: string, description: Who to greet. }
      returns: [greeting]
      script:
        language: node
        source: |
          export default ({ name }) => ({ greeting: `Hello ${name}!` });
    amplify:
      description: Joins lines into one message.
      params:
        lines: { type: array, description: The lines to join. }
        upper: { type: boolean, default: true, description: Whether to shout. }
      returns: [message]
      script:
        language: python
        source: |
          def main(lines, upper):
              text = " ".join(lines)
              return {"message": text.upper() if upper else text}
