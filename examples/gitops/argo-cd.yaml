# Argo CD installs the operator from its chart, and applies a folder of jobs. Put in your own repositories and registry.
apiVersion: argoproj.io/v1alpha1
kind: Application
metadata:
  name: spark-operator
  namespace: argocd
spec:
  project: default
  source:
    repoURL: https://git.example/firesteel.git
    targetRevision: main
    path: charts/spark-operator
    helm:
      valuesObject:
        image: {registry: REGISTRY}
        spark:
          serviceAccount: {useByDefault: true}
  destination: {name: in-cluster, namespace: spark-operator}
  syncPolicy:
    automated: {prune: true, selfHeal: true}
    syncOptions: [CreateNamespace=true]
---
apiVersion: argoproj.io/v1alpha1
kind: Application
metadata:
  name: spark-jobs
  namespace: argocd
spec:
  project: default
  source:
    repoURL: https://git.example/pipelines.git
    targetRevision: main
    path: jobs
  destination: {name: in-cluster, namespace: default}
  syncPolicy:
    automated: {prune: true, selfHeal: true}
    # The jobs cannot be applied until the operator's CRDs exist, so the sync is retried.
    retry: {limit: 10}
