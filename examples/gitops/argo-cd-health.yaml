# Argo CD has a built-in health rule only for SparkApplication. To add one for Firesteel's other kinds:
#   kubectl patch configmap argocd-cm --namespace argocd --patch-file examples/gitops/argo-cd-health.yaml
data:
  resource.customizations.health.sparkoperator.k8s.io_ScheduledSparkApplication: &rule |
    local health = {status = "Progressing"}
    if obj.status == nil or obj.status.observedGeneration ~= obj.metadata.generation then return health end
    for _, condition in ipairs(obj.status.conditions or {}) do
      if condition.type == "Stalled" then return {status = "Degraded", message = condition.message} end
      if condition.type == "Ready" then
        health = {status = condition.status == "True" and "Healthy" or "Progressing", message = condition.message}
      end
    end
    return health
  resource.customizations.health.sparkoperator.k8s.io_SparkConnect: *rule
  # Only with Firesteel's CRD, since Apache's keeps no conditions.
  resource.customizations.health.spark.apache.org_SparkCluster: *rule
