# Services that call each other as they run, in Python, JavaScript and TypeScript.
#   baton submit --local -f examples/greetings --chain amplified_greet_guests --guests Li,Mohamed
#   baton render -f examples/greetings | kubectl apply -f -
apiVersion: baton.dev/v1alpha1
kind: Library
metadata:
  name: greetings
spec:
  description: Greets guests, quietly or loudly.
  services:
    greet:
      description: Greets one person.
      params:
        name: { type: string, optional: true, description: "Who to greet. Default: the user that the service runs as." }
      returns: [greeting]
      display:
        show: [greeting]
      script: { language: python, file: greet.py }

    greet_guests:
      description: Greets all guests at once, and apologises for any that could not be greeted.
      params:
        guests: { type: array, description: The guests' names. }
      returns: [guests_greeting]
      children: true
      display:
        show: [guests_greeting]
      script: { language: node, file: greet_guests.mjs }

    amplify:
      description: Makes a text hard to miss.
      params:
        to_amplify: { type: string, description: The text. }
        upper: { type: boolean, default: true, description: Whether to use capitals. }
        surround_str: { type: string, optional: true, description: Goes before and after the text. }
        underline_char: { type: string, optional: true, description: Draws a line below the text. }
        overline_char: { type: string, optional: true, description: Draws a line above the text. }
      returns: [amplified_message]
      script: { language: typescript, file: amplify.mts }

    amplified_greet_guests:
      description: Greets two or more guests loudly. Any argument of amplify is passed on to it.
      params:
        guests: { type: array, description: The guests' names. }
      returns: [amplified_greeting]
      children: true
      display:
        html: >-
          {{#amplified_greeting}}<h1 style="font-family: cursive">{{amplified_greeting}}</h1>{{/amplified_greeting}}
          {{^amplified_greeting}}Planning to greet: {{guests}}{{/amplified_greeting}}
        collapse: { greet_guests: descendants }
      script: { language: python, file: amplified_greet_guests.py }

    get_springfield_power_plant_job_title:
      description: Looks up an employee's job title.
      params:
        name: { type: string, description: The employee's full name. }
      returns: [job_title]
      display:
        show: [name, job_title]
      script: { language: node, file: job_title.mjs }

    greet_springfield_power_plant_employees:
      description: Greets employees loudly, by title and name.
      params:
        employee_names: { type: array, description: The employees' full names. }
      returns: [amplified_greeting]
      children: true
      script: { language: python, file: greet_employees.py }
