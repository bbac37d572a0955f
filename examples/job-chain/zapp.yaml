meta:
  name: job-chain

execution:
  groups:
    - name: choose
      path: file://python3:python
      args: choose.py
      devices:
        - name: stdout
          content_type: message/cgi

bundling: ["*.py"]
