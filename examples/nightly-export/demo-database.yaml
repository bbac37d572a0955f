# A throwaway database with the tables of the ConfigMap shop-sql, and a claim for the exports.
apiVersion: v1
kind: Pod
metadata:
  name: shop-db
  labels: { app: shop-db }
spec:
  terminationGracePeriodSeconds: 5
  securityContext: { runAsNonRoot: true, runAsUser: 999, seccompProfile: { type: RuntimeDefault } }
  volumes: [{ name: sql, configMap: { name: shop-sql } }]
  containers:
    - name: postgres
      image: docker.io/library/postgres:17
      env:
        - { name: PGDATA, value: /tmp/data }
        - name: POSTGRES_PASSWORD
          valueFrom:
            secretKeyRef: { name: shop-db, key: password }
      volumeMounts: [{ name: sql, mountPath: /docker-entrypoint-initdb.d }]
      readinessProbe: { tcpSocket: { port: 5432 }, periodSeconds: 1 }
      securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: [ALL] } }
---
apiVersion: v1
kind: Service
metadata:
  name: shop-db
spec:
  selector: { app: shop-db }
  ports: [{ port: 5432 }]
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: exports
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: { storage: 1Gi }
