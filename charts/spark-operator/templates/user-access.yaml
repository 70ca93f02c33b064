{{- /* Kubernetes adds these to its own roles view, edit and admin. Only the operator writes status. */}}
{{- define "firesteel.userRoles" }}
{{- $to := "rbac.authorization.k8s.io/aggregate-to-%s" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
{{ include "firesteel.metadata" (dict "root" .root "name" (printf "%s-view" .name) "labels" (dict (printf $to "view") "true" (printf $to "edit") "true" (printf $to "admin") "true")) }}
rules:
  - apiGroups: [{{ .group }}]
    resources:
      {{- range .kinds }}
      - {{ . }}
      - {{ . }}/status
      {{- end }}
    verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
{{ include "firesteel.metadata" (dict "root" .root "name" (printf "%s-edit" .name) "labels" (dict (printf $to "edit") "true" (printf $to "admin") "true")) }}
rules:
  - apiGroups: [{{ .group }}]
    resources: [{{ join ", " .kinds }}]
    verbs: [create, update, patch, delete, deletecollection]
{{- end }}

{{- $withCrds := and .Values.crds.install (not (include "firesteel.otherCrdOwner" .)) }}
{{- $asked := (.Values.userRoles | default dict).create }}
{{- if ternary $withCrds $asked (kindIs "invalid" $asked) }}
{{- include "firesteel.userRoles" (dict "root" . "name" (include "firesteel.fullname" .) "group" "sparkoperator.k8s.io" "kinds" (include "firesteel.plurals" . | splitList ",")) }}
{{- end }}
