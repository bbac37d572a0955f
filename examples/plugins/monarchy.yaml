# Overrides one service of examples/greetings, wherever in a run it is called.
#   baton submit --local -f examples/greetings --chain greet_springfield_power_plant_employees \
#     --employee_names "Homer Simpson,Waylon Smithers" --plugins examples/plugins/monarchy.yaml
apiVersion: baton.dev/v1alpha1
kind: Library
metadata:
  name: monarchy
spec:
  description: Gives the power plant's employees royal titles.
  services:
    get_springfield_power_plant_job_title:
      description: Turns an employee's job title into a rank at court.
      # It names no params and admits any result, so it keeps working if the original gains either.
      returns: [job_title, "*"]
      children: true
      display:
        show: [job_title]
      script:
        language: python
        source: |
          RANKS = {"OWNER": "KING", "EXECUTIVE ASSISTANT": "PRINCE", "DIRECTOR": "DUKE", "SUPERVISOR": "CHANCELLOR"}

          def main(task):
              original = task.run(task.orig, inject=task.bag)
              return {**original, "job_title": RANKS.get(original["job_title"], "PEASANT")}
