{{- define "firesteel.name" -}}
{{ .Values.nameOverride | default .Chart.Name | trunc 63 | trimSuffix "-" }}
{{- end }}

{{- define "firesteel.fullname" -}}
{{- $name := include "firesteel.name" . }}
{{- $joined := ternary .Release.Name (printf "%s-%s" .Release.Name $name) (contains $name .Release.Name) }}
{{- .Values.fullnameOverride | default $joined | trunc 63 | trimSuffix "-" }}
{{- end }}

{{- define "firesteel.controller" -}}
{{ include "firesteel.fullname" . }}-controller
{{- end }}

{{- define "firesteel.controllerAccount" -}}
{{- with .Values.controller.serviceAccount -}}
{{ .name | default (ternary (include "firesteel.controller" $) "default" .create) }}
{{- end }}
{{- end }}

{{- define "firesteel.sparkAccount" -}}
{{- with .Values.spark.serviceAccount -}}
{{ .name | default (ternary (printf "%s-spark" (include "firesteel.fullname" $)) "default" .create) }}
{{- end }}
{{- end }}

{{/* The namespace selector as text. Kubeflow's chart takes text before version 2.6, and a LabelSelector from then on. */}}
{{- define "firesteel.namespaceSelector" -}}
{{- $given := .Values.spark.jobNamespaceSelector | default "" }}
{{- if kindIs "string" $given }}{{ $given }}{{ else }}
{{- $terms := list }}
{{- range $key, $value := $given.matchLabels }}{{ $terms = append $terms (printf "%s=%v" $key $value) }}{{ end }}
{{- range $given.matchExpressions }}
{{- $set := join "," .values }}
{{- $forms := dict "In" (printf "%s in (%s)" .key $set) "NotIn" (printf "%s notin (%s)" .key $set) "Exists" .key "DoesNotExist" (printf "!%s" .key) }}
{{- $terms = append $terms (get $forms (toString .operator) | required "an operator in spark.jobNamespaceSelector must be In, NotIn, Exists or DoesNotExist") }}
{{- end }}
{{- join "," $terms | required "spark.jobNamespaceSelector needs matchLabels or matchExpressions" }}
{{- end }}
{{- end }}

{{- define "firesteel.servesAll" -}}
{{- with .Values.spark }}
{{- if or (has "" (.jobNamespaces | default list)) (not (or .jobNamespaces .jobNamespaceSelector)) }}true{{ end }}
{{- end }}
{{- end }}

{{/* The watched namespaces with commas, or nothing for all. Under a selector all are watched, and some are served. */}}
{{- define "firesteel.watched" -}}
{{- if not (or (include "firesteel.servesAll" .) .Values.spark.jobNamespaceSelector) }}{{ .Values.spark.jobNamespaces | uniq | join "," }}{{ end }}
{{- end }}

{{/* The other Helm release that owns the CRDs, if there is one. */}}
{{- define "firesteel.otherCrdOwner" -}}
{{- $crd := lookup "apiextensions.k8s.io/v1" "CustomResourceDefinition" "" "sparkapplications.sparkoperator.k8s.io" }}
{{- $annotations := dig "metadata" "annotations" dict $crd }}
{{- $owner := printf "%v/%v" (get $annotations "meta.helm.sh/release-namespace") (get $annotations "meta.helm.sh/release-name") }}
{{- if not (has $owner (list "/" (printf "%s/%s" .Release.Namespace .Release.Name))) }}{{ $owner }}{{ end }}
{{- end }}

{{- define "firesteel.selector" -}}
app.kubernetes.io/name: {{ include "firesteel.name" . }}
app.kubernetes.io/instance: {{ .Release.Name }}
app.kubernetes.io/component: controller
{{- end }}

{{- define "firesteel.metadata" -}}
{{- $own := dict "app.kubernetes.io/name" (include "firesteel.name" .root) "app.kubernetes.io/instance" .root.Release.Name "app.kubernetes.io/version" .root.Chart.AppVersion -}}
metadata:
  name: {{ .name }}
  {{- with .namespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels: {{- merge $own (.labels | default dict) (.root.Values.commonLabels | default dict) | toYaml | nindent 4 }}
  {{- with .annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
