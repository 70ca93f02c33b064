{{- /* Kubernetes adds these to its own roles view, edit and admin. Only the operator writes status. */}}
{{- $withCrds := and .Values.crds.install (not (include "firesteel.otherCrdOwner" .)) }}
{{- $asked := (.Values.userRoles | default dict).create }}
{{- if ternary $withCrds $asked (kindIs "invalid" $asked) }}
{{- $kinds := include "firesteel.plurals" . | splitList "," }}
{{- $name := include "firesteel.fullname" . }}
{{- $to := "rbac.authorization.k8s.io/aggregate-to-%s" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
{{ include "firesteel.metadata" (dict "root" . "name" (printf "%s-view" $name) "labels" (dict (printf $to "view") "true" (printf $to "edit") "true" (printf $to "admin") "true")) }}
rules:
  - apiGroups: [sparkoperator.k8s.io]
    resources:
      {{- range $kinds }}
      - {{ . }}
      - {{ . }}/status
      {{- end }}
    verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
{{ include "firesteel.metadata" (dict "root" . "name" (printf "%s-edit" $name) "labels" (dict (printf $to "edit") "true" (printf $to "admin") "true")) }}
rules:
  - apiGroups: [sparkoperator.k8s.io]
    resources: [{{ join ", " $kinds }}]
    verbs: [create, update, patch, delete, deletecollection]
{{- end }}
