{{- define "firesteel.controllerRules" }}
{{- $kinds := include "firesteel.plurals" . | splitList "," }}
- apiGroups: [sparkoperator.k8s.io]
  resources: [sparkapplications]
  # A schedule creates its runs and takes a label off them. History limits and timeToLiveSeconds delete them.
  verbs: [get, list, watch, create, patch, delete]
- apiGroups: [sparkoperator.k8s.io]
  resources: [scheduledsparkapplications]
  # One whose upload was abandoned is deleted.
  verbs: [list, watch, delete]
{{- range without $kinds "sparkapplications" "scheduledsparkapplications" }}
- apiGroups: [sparkoperator.k8s.io]
  resources: [{{ . }}]
  verbs: [list, watch]
{{- end }}
- apiGroups: [sparkoperator.k8s.io]
  # Some clusters ask for the right to finalizers before an owner reference may block a deletion.
  resources:
    {{- range $kinds }}
    - {{ . }}/status
    - {{ . }}/finalizers
    {{- end }}
  verbs: [update]
- apiGroups: [""]
  resources: [pods]
  verbs: [get, list, watch, create, patch, delete]
- apiGroups: [""]
  resources: [pods/log]
  verbs: [get]
- apiGroups: [""]
  resources: [pods/resize]
  verbs: [patch]
- apiGroups: [""]
  resources: [configmaps, persistentvolumeclaims]
  verbs: [get, list, create, delete]
- apiGroups: [""]
  resources: [services]
  verbs: [get, list, watch, create, update, delete]
- apiGroups: [networking.k8s.io]
  resources: [ingresses]
  verbs: [get, list, create, update, delete]
- apiGroups: [policy]
  resources: [poddisruptionbudgets]
  verbs: [get, list, create, update, delete]
- apiGroups: [""]
  resources: [events]
  verbs: [list, watch, create]
- apiGroups: [kueue.x-k8s.io]
  resources: [workloads]
  verbs: [list]
{{- if .Values.networkPolicy.applications.create }}
- apiGroups: [networking.k8s.io]
  resources: [networkpolicies]
  verbs: [get, list, create, delete]
{{- end }}
{{- if .Values.spark.jobNamespaceSelector }}
- apiGroups: [""]
  resources: [namespaces]
  verbs: [list, watch]
{{- end }}
{{- if .Values.controller.batchScheduler.enable }}
- apiGroups: [scheduling.volcano.sh, scheduling.x-k8s.io]
  resources: [podgroups]
  verbs: [get, create, delete]
{{- end }}
{{- end }}

{{- define "firesteel.leaseRules" }}
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  verbs: [create]
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  resourceNames: [{{ include "firesteel.controller" . }}-lock]
  verbs: [get, update]
{{- end }}

{{- $name := include "firesteel.controller" . }}
{{- $account := include "firesteel.controllerAccount" . }}
{{- $to := dict "root" . "account" $account "accountNamespace" .Release.Namespace "annotations" .Values.controller.rbac.annotations }}
{{- if .Values.controller.serviceAccount.create }}
{{- include "firesteel.account" (dict "root" . "name" $account "namespace" .Release.Namespace "annotations" .Values.controller.serviceAccount.annotations "automount" .Values.controller.serviceAccount.automountServiceAccountToken) }}
{{- end }}
{{- if .Values.controller.rbac.create }}
{{- range include "firesteel.watched" . | splitList "," }}
{{- include "firesteel.grant" (merge (dict "name" $name "namespace" . "rules" "firesteel.controllerRules") $to) }}
{{- end }}
{{- if .Values.controller.leaderElection.enable }}
{{- include "firesteel.grant" (merge (dict "name" (printf "%s-lease" $name) "namespace" .Release.Namespace "rules" "firesteel.leaseRules") $to) }}
{{- end }}
{{- end }}
