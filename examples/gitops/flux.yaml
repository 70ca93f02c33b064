# Flux installs the operator from its manifests, and then applies a folder of jobs. Put in your own repositories and registry.
apiVersion: source.toolkit.fluxcd.io/v1
kind: GitRepository
metadata:
  name: firesteel
  namespace: flux-system
spec:
  url: https://git.example/firesteel.git
  ref: {branch: main}
  interval: 10m
---
apiVersion: kustomize.toolkit.fluxcd.io/v1
kind: Kustomization
metadata:
  name: spark-operator
  namespace: flux-system
spec:
  sourceRef: {kind: GitRepository, name: firesteel}
  path: manifests
  images:
    - {name: firesteel, newName: REGISTRY/firesteel}
  interval: 10m
  prune: true
  wait: true
---
apiVersion: kustomize.toolkit.fluxcd.io/v1
kind: Kustomization
metadata:
  name: spark-jobs
  namespace: flux-system
spec:
  dependsOn:
    - name: spark-operator
  sourceRef: {kind: GitRepository, name: flux-system}
  path: jobs
  targetNamespace: default
  interval: 10m
  prune: true
  # The Kustomization is ready once every job is running or has completed. It fails if any job has failed.
  wait: true
  timeout: 15m
