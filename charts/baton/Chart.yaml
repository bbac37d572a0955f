apiVersion: v2
name: baton
description: A Kubernetes operator that runs chains of services, one pod per call
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.29.0-0"
keywords: [workflows, pipelines, operator]
