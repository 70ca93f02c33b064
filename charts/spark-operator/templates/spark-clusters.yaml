{{- /* All that serving Apache's SparkCluster adds. */}}
{{- define "firesteel.clusterRules" }}
- apiGroups: [spark.apache.org]
  resources: [sparkclusters]
  verbs: [list, watch]
- apiGroups: [spark.apache.org]
  resources: [sparkclusters/status, sparkclusters/finalizers]
  verbs: [update]
{{- range $group, $resource := dict "apps" "statefulsets" "autoscaling" "horizontalpodautoscalers" "networking.k8s.io" "networkpolicies" "policy" "poddisruptionbudgets" }}
- apiGroups: [{{ $group }}]
  resources: [{{ $resource }}]
  verbs: [get, list, watch, create, update, delete]
{{- end }}
{{- end }}

{{- /*
Whether the installed CRD is not this release's. An annotation stays when Apache's CRD is applied over ours, so the schema
is read too. Argo CD allows no lookup, and gives the served APIs, of which only Apache's CRDs have these.
*/}}
{{- define "firesteel.hasOtherClusterCrd" -}}
{{- $crd := lookup "apiextensions.k8s.io/v1" "CustomResourceDefinition" "" "sparkclusters.spark.apache.org" }}
{{- if $crd }}
{{- $annotations := dig "metadata" "annotations" dict $crd }}
{{- $owner := list (get $annotations "meta.helm.sh/release-namespace") (get $annotations "meta.helm.sh/release-name") }}
{{- if not (and (deepEqual $owner (list .Release.Namespace .Release.Name)) (contains "\"firesteel\":" (toJson $crd.spec))) }}true{{ end }}
{{- else }}
{{- range list "v1/SparkApplication" "v1beta1" "v1alpha1" }}{{ if $.Capabilities.APIVersions.Has (printf "spark.apache.org/%s" .) }}true{{ end }}{{ end }}
{{- end }}
{{- end }}

{{- /*
An upgrade deletes what has left the release, unless the live object says to keep it. Our CRD says so, but not Apache's
after `kubectl replace`. This ConfigMap is in a release exactly when the CRD is.
*/}}
{{- $marker := printf "%s-cluster-crd" (include "firesteel.fullname" .) }}
{{- if and .Release.IsUpgrade (lookup "v1" "ConfigMap" .Release.Namespace $marker) }}
{{- with lookup "apiextensions.k8s.io/v1" "CustomResourceDefinition" "" "sparkclusters.spark.apache.org" }}
{{- if ne (dig "metadata" "annotations" "helm.sh/resource-policy" "" .) "keep" }}
{{- fail "The SparkCluster CRD of this release has been replaced, and Helm would delete the new one with every cluster; first run `kubectl annotate crd sparkclusters.spark.apache.org helm.sh/resource-policy=keep`" }}
{{- end }}
{{- end }}
{{- end }}

{{- if (.Values.sparkClusters | default dict).enable }}
{{- $withCrd := and .Values.crds.install .Values.sparkClusters.installCrd (not (include "firesteel.hasOtherClusterCrd" .)) }}
{{- if $withCrd }}
---
{{ .Files.Get "files/optional/spark.apache.org_sparkclusters.yaml" | fromYaml | toYaml }}
---
apiVersion: v1
kind: ConfigMap
{{ include "firesteel.metadata" (dict "root" . "name" $marker "namespace" .Release.Namespace) }}
{{- end }}
{{- $asked := (.Values.userRoles | default dict).create }}
{{- if ternary $withCrd $asked (kindIs "invalid" $asked) }}
{{- include "firesteel.userRoles" (dict "root" . "name" (printf "%s-clusters" (include "firesteel.fullname" .)) "group" "spark.apache.org" "kinds" (list "sparkclusters")) }}
{{- end }}
{{- if .Values.controller.rbac.create }}
{{- $to := dict "root" . "account" (include "firesteel.controllerAccount" .) "accountNamespace" .Release.Namespace "annotations" .Values.controller.rbac.annotations }}
{{- range include "firesteel.watched" . | splitList "," }}
{{- include "firesteel.grant" (merge (dict "name" (printf "%s-clusters" (include "firesteel.controller" $)) "namespace" . "rules" "firesteel.clusterRules") $to) }}
{{- end }}
{{- end }}
{{- end }}
