meta:
  name: snakebin

execution:
  groups:
    - name: route
      path: file://python3:python
      args: route.py
      devices:
        - name: input
          path: swift://~/snakebin-store
        - name: stdout
          content_type: message/cgi
  routes:
    # The body is the program. Its output is declared as plain text, so it is never parsed or served as HTML.
    - method: POST
      path: /execute
      groups:
        - name: paste
          path: file://python3:python
          args: /dev/script
          devices:
            - name: script
            - name: stdout
              content_type: text/plain; charset=utf-8
            - name: stderr

bundling: ["*.py", page.html]
