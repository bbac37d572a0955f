apiVersion: v1
kind: ServiceAccount
metadata:
  name: deployer
  labels: { baton.dev/allowed: "true" }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: deployer
rules:
  - { apiGroups: [apps], resources: [deployments], verbs: [get, create, patch] }
  - { apiGroups: [""], resources: [services], verbs: [get, create, patch] }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: deployer
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: deployer }
subjects: [{ kind: ServiceAccount, name: deployer }]
