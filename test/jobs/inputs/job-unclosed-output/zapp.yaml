execution:
  groups:
    - name: a
      path: file://python3:python
      args: main.py
      devices: [{ name: output, path: "swift://~/c/result" }]
meta: { name: unclosed }
bundling: [main.py, store.py]
