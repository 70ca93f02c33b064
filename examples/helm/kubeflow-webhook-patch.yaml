# A patch for Kubeflow's MutatingWebhookConfiguration, used by docs/migrating.md.
# It makes the pod webhook ignore Firesteel's pods, and removes the webhooks that write defaults into spec.
webhooks:
  - name: mutate--v1-pod.sparkoperator.k8s.io
    objectSelector:
      matchExpressions:
        - {key: firesteel/app-uid, operator: DoesNotExist}
  - {$patch: delete, name: mutate-sparkoperator-k8s-io-v1beta2-sparkapplication.sparkoperator.k8s.io}
  - {$patch: delete, name: mutate-sparkoperator-k8s-io-v1beta2-scheduledsparkapplication.sparkoperator.k8s.io}
  - {$patch: delete, name: mutate-sparkoperator-k8s-io-v1alpha1-sparkconnect.sparkoperator.k8s.io}
