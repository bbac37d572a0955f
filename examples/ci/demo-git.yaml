# Serves the files of the ConfigMap demo-app as git://demo-git/app, in place of your own Git host.
apiVersion: v1
kind: Pod
metadata:
  name: demo-git
  labels: { app: demo-git }
spec:
  terminationGracePeriodSeconds: 1
  securityContext: { runAsNonRoot: true, runAsUser: 65532, seccompProfile: { type: RuntimeDefault } }
  volumes: [{ name: app, configMap: { name: demo-app } }]
  containers:
    - name: git
      image: docker.io/library/buildpack-deps:bookworm-scm
      command:
        - sh
        - -ec
        - |
          git init --quiet --initial-branch main /tmp/app
          cd /tmp/app
          cp /app/* .
          git add .
          git -c user.name=Demo -c user.email=demo@example.com commit --quiet --message "Greet people"
          exec git daemon --export-all --base-path=/tmp /tmp/app
      volumeMounts: [{ name: app, mountPath: /app }]
      readinessProbe: { tcpSocket: { port: 9418 }, periodSeconds: 1 }
      securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: [ALL] } }
---
apiVersion: v1
kind: Service
metadata:
  name: demo-git
spec:
  selector: { app: demo-git }
  ports: [{ port: 9418 }]
