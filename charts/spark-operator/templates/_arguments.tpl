{{/* The operator's flags, as a YAML list. Each $ is doubled, since Kubernetes would expand $(NAME) and halve $$. */}}
{{- define "firesteel.arguments" -}}
{{- $controller := .Values.controller }}
{{- $metrics := .Values.prometheus.metrics }}
{{- $networkPolicy := .Values.networkPolicy.applications }}
{{- $flags := dict
  "metrics-bind-address" (ternary (printf ":%v" $metrics.port) "0" $metrics.enable)
  "enable-ui-service" $controller.uiService.enable
  "enable-batch-scheduler" $controller.batchScheduler.enable
  "enable-driver-pdb" $controller.driverPodDisruptionBudget.enable
}}
{{- with .Values.spark.jobNamespaces }}{{ $_ := set $flags "namespaces" (uniq . | join ",") }}{{ end }}
{{- $gates := list }}
{{- range $controller.featureGates }}{{ $gates = append $gates (printf "%s=%v" .name .enabled) }}{{ end }}
{{- $receivers := dict }}
{{- range $name, $receiver := .Values.alerts.receivers }}
{{- $mounted := ternary (dict "secretFolder" (printf "/etc/firesteel/receivers/%s" $name)) dict (hasKey $receiver "secret") }}
{{- $_ := set $receivers $name (merge (omit $receiver "secret") $mounted) }}
{{- end }}
{{- $ifSet := dict
  "namespace-selector" (include "firesteel.namespaceSelector" .)
  "default-service-account" (ternary (include "firesteel.sparkAccount" .) "" .Values.spark.serviceAccount.useByDefault)
  "application-defaults" .Values.spark.applicationDefaults
  "default-python-index-url" (.Values.spark.python | default dict).indexURL
  "default-python-index-secret" (.Values.spark.python | default dict).indexSecret
  "default-driver-pod-template" (.Values.spark.defaultPodTemplates | default dict).driver
  "default-executor-pod-template" (.Values.spark.defaultPodTemplates | default dict).executor
  "allowed-service-fields" (join "," .Values.spark.allowedServiceFields)
  "allowed-ingress-fields" (join "," .Values.spark.allowedIngressFields)
  "enable-spark-clusters" (.Values.sparkClusters | default dict).enable
  "alert-receivers" $receivers
  "controller-threads" $controller.workers
  "zap-log-level" $controller.logLevel
  "kube-api-qps" $controller.kubeAPIQPS
  "kube-api-burst" $controller.kubeAPIBurst
  "feature-gates" (join "," $gates)
  "max-running-applications-per-namespace" $controller.maxRunningApplicationsPerNamespace
  "default-time-to-live-seconds" $controller.defaultTimeToLiveSeconds
  "max-tracked-executor-per-app" $controller.maxTrackedExecutorPerApp
  "scheduled-spark-application-timestamp-precision" $controller.scheduledSparkApplicationTimestampPrecision
  "default-batch-scheduler" $controller.batchScheduler.default
  "kube-scheduler-names" (join "," $controller.batchScheduler.kubeSchedulerNames)
  "enable-network-policy" $networkPolicy.create
  "network-policy-peers" $networkPolicy.from
  "metrics-endpoint" $metrics.endpoint
  "metrics-prefix" $metrics.prefix
  "metrics-labels" (join "," $metrics.labels)
  "metrics-job-submit-latency-buckets" (join "," $metrics.jobSubmitLatencyBuckets)
  "metrics-job-start-latency-buckets" (join "," $metrics.jobStartLatencyBuckets)
}}
{{- with $controller.leaderElection }}
{{- if .enable }}
{{- $ifSet = merge $ifSet (dict
  "leader-election" true
  "leader-election-lock-name" (printf "%s-lock" (include "firesteel.controller" $))
  "leader-election-lease-duration" .leaseDuration
  "leader-election-renew-deadline" .renewDeadline
  "leader-election-retry-period" .retryPeriod
) }}
{{- end }}
{{- end }}
{{- with $controller.uiIngress }}
{{- if .enable }}
{{- $ifSet = merge $ifSet (dict
  "ingress-url-format" (required "controller.uiIngress.urlFormat is needed when controller.uiIngress.enable is true" .urlFormat)
  "ingress-class-name" .ingressClassName
  "ingress-tls" .tls
  "ingress-annotations" .annotations
) }}
{{- end }}
{{- end }}
{{- $conf := deepCopy (.Values.spark.defaultConf | default dict) }}
{{- if .Values.historyServer.enable }}
{{- $name := include "firesteel.history" . }}
{{- $namespace := .Values.historyServer.namespace | default .Release.Namespace }}
{{- $_ := set $ifSet "history-server-url" (.Values.historyServer.url | default (printf "http://%s.%s.svc:18080" $name $namespace)) }}
{{- $_ := set $ifSet "history-server-service" (printf "%s/%s" $namespace $name) }}
{{- range $key, $value := include "firesteel.eventLogConf" . | fromYaml }}
{{- if not (hasKey $conf $key) }}{{ $_ := set $conf $key $value }}{{ end }}
{{- end }}
{{- end }}
{{- range $flag, $value := $ifSet }}{{ with $value }}{{ $_ := set $flags $flag . }}{{ end }}{{ end -}}
- operator
{{- range $flag, $value := $flags }}
- {{ include "firesteel.argument" (list (printf "--%s" $flag) $value) }}
{{- end }}
{{- range $key, $value := $conf }}
{{- if or (kindIs "map" $value) (not (hasPrefix "spark." $key)) }}
{{- fail (printf "spark.defaultConf has the key %q; write whole Spark keys, and with --set escape their dots, as in spark\\.eventLog\\.enabled" $key) }}
{{- end }}
{{- if not (kindIs "invalid" $value) }}
- {{ include "firesteel.argument" (list (printf "--default-spark-conf=%s" $key) $value) }}
{{- end }}
{{- end }}
{{- end }}

{{/* NAME=VALUE. All but text goes as JSON, since Helm would print a large number as 1e+08. */}}
{{- define "firesteel.argument" -}}
{{- $value := last . -}}
{{ printf "%s=%s" (first .) (ternary $value (toJson $value) (kindIs "string" $value)) | replace "$" "$$" | toJson }}
{{- end }}
