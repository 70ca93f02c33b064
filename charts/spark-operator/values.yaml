# Every key of Kubeflow's chart is accepted. A comment that begins with -- goes into docs/values.md and
# values.schema.json, with what follows it on a line that begins with @schema.

# -- Replaces the chart's name in object names.
nameOverride: ""
# -- Replaces the whole of <fullname>, with which object names begin.
fullnameOverride: ""
# -- Labels for every object of the chart.
commonLabels: {}

crds:
  # -- Installs and upgrades the CRDs with the release, unless another release has them. Nothing ever deletes them.
  install: true

userRoles:
  # -- Adds the three kinds to Kubernetes' roles view, edit and admin. Unset, the release that has the CRDs does.
  # @schema {"type": "boolean"}
  create: null

image:
  # -- Your registry, with the image built from images/operator/Dockerfile.
  registry: ""
  # -- Its name there. Kubeflow's image is refused.
  repository: firesteel
  # -- Empty means the chart's appVersion.
  # @schema {"type": ["string", "number"]}
  tag: ""
  # -- Always, IfNotPresent or Never.
  # @schema {"enum": ["Always", "IfNotPresent", "Never"]}
  pullPolicy: IfNotPresent
  # -- Secrets to pull it with, each as {name: ...}.
  pullSecrets: []

spark:
  # -- The namespaces that are served. They must exist. "" among them means all, as does an empty list with no selector.
  jobNamespaces: [default]
  # -- Namespaces with these labels are served too, while they have them: text such as spark=on, or a LabelSelector.
  # @schema {"type": ["string", "object"]}
  jobNamespaceSelector: null
  # -- Spark settings below every application's own, such as spark.eventLog.enabled: "true".
  defaultConf: {}
  defaultPodTemplates:
    # -- A pod template below every driver's own, such as spec: {nodeSelector: {pool: spark}}: see docs/operating.md.
    driver: {}
    # -- The same for executors.
    executor: {}
  # -- Defaults for spec.firesteel's timeouts, onDisruption, onOutOfMemory and alerts, such as timeouts: {driverStart: 15m}.
  applicationDefaults: {}
  # -- What a Connect server's Service may have, though it can reach another namespace: see docs/security.md.
  # @schema {"items": {"enum": ["externalIPs", "externalName", "loadBalancerIP"]}}
  allowedServiceFields: []
  # -- The keys of ingressAnnotations that jobs may set freely, and ingressURLFormat to let them take any URL.
  allowedIngressFields: []
  serviceAccount:
    # -- Makes the drivers' account in each listed namespace. Uninstalling leaves it, for the jobs that still run.
    create: true
    # -- Empty means <fullname>-spark.
    name: ""
    # -- Gives it to applications that name no account.
    useByDefault: false
    # -- Its annotations.
    annotations: {}
    # -- Drivers need the token to create executors.
    automountServiceAccountToken: true
  rbac:
    # -- Makes that account's Role in each listed namespace. Uninstalling leaves it too.
    create: true
    # -- Annotations for the Role and its binding.
    annotations: {}

controller:
  # -- With more than one, the others are warm standbys.
  replicas: 1
  # -- Objects to work on at once.
  # @schema {"minimum": 1}
  workers: 32
  # -- The most requests a second. 0 is no limit but the API server's own.
  # @schema {"type": "number"}
  kubeAPIQPS: 0
  # -- The most requests at once under that limit. 0 is one second's.
  kubeAPIBurst: 0
  # -- debug, info, warn or error.
  # @schema {"type": ["string", "integer"], "pattern": "^(debug|info|warn|error|panic|[0-9]+)$"}
  logLevel: info
  # -- The most applications that run at once in one namespace; the rest wait their turn. 0 is no cap.
  maxRunningApplicationsPerNamespace: 0
  # -- Deletes finished applications that have no timeToLiveSeconds, unless Argo CD, Flux or Helm manages them. 0 is never.
  defaultTimeToLiveSeconds: 0
  # -- The most live executors that an application's status lists.
  maxTrackedExecutorPerApp: 1000
  # -- The unit of the time in a scheduled run's name.
  # @schema {"enum": ["nanos", "micros", "millis", "seconds", "minutes"]}
  scheduledSparkApplicationTimestampPrecision: seconds
  driverPodDisruptionBudget:
    # -- Makes the disruption budgets that applications ask for.
    enable: true
  batchScheduler:
    # -- Reserves room for a job's pods together, where it names volcano, yunikorn or a scheduler below.
    enable: true
    # -- The schedulers that run scheduler-plugins. Empty means scheduler-plugins-scheduler.
    kubeSchedulerNames: []
    # -- The scheduler of applications that name none.
    default: ""
  uiService:
    # -- Makes a Service for each application's Spark UI.
    enable: true
  uiIngress:
    # -- Makes an Ingress for each Spark UI. The UI has no login, and can kill jobs: see docs/security.md.
    enable: false
    # -- Such as "{{$appName}}.{{$appNamespace}}.spark.example" or "spark.example/{{$appNamespace}}/{{$appName}}".
    urlFormat: ""
    # -- The class of those Ingresses.
    ingressClassName: ""
    # -- Their TLS.
    tls: []
    # -- Their annotations, which a job's own cannot change.
    annotations: {}
  leaderElection:
    # -- Acts only while it holds the Lease <fullname>-controller-lock.
    enable: true
    # -- How long a standby waits for a silent leader.
    leaseDuration: 15s
    # -- How long a leader acts without a renewal.
    renewDeadline: 10s
    # -- The time between tries.
    retryPeriod: 2s
  serviceAccount:
    # -- Makes the operator's account.
    create: true
    # -- Empty means <fullname>-controller.
    name: ""
    # -- Its annotations.
    annotations: {}
    # -- Turn it off only if you mount a token yourself.
    automountServiceAccountToken: true
  rbac:
    # -- Makes the operator's roles: a Role in each listed namespace, or a ClusterRole for all or for a selector.
    create: true
    # -- Annotations for them and their bindings.
    annotations: {}
  podDisruptionBudget:
    # -- Makes a disruption budget for the operator. It needs more than one replica.
    enable: false
    # -- A number or a percentage.
    # @schema {"type": ["integer", "string"]}
    minAvailable: 1
  # -- Old ReplicaSets to keep.
  revisionHistoryLimit: 10
  # -- Annotations for the Deployment.
  deploymentAnnotations: {}
  # -- Labels for its pods.
  labels: {}
  # -- Annotations for its pods.
  annotations: {}
  # -- The container's variables, such as TZ.
  env: []
  # -- ConfigMaps and Secrets to take variables from.
  envFrom: []
  # -- The container's mounts. The operator writes no file, and needs none.
  volumeMounts: []
  # -- The container's requests and limits. Empty means requests of 100m and 256Mi, enough for 6,000 applications.
  resources: {}
  # -- The container's security context, which passes the restricted Pod Security level.
  securityContext:
    runAsNonRoot: true
    readOnlyRootFilesystem: true
    allowPrivilegeEscalation: false
    capabilities:
      drop: [ALL]
    seccompProfile:
      type: RuntimeDefault
  # -- The pod's security context.
  podSecurityContext: {}
  # -- False gives the pod a user namespace of its own.
  # @schema {"type": "boolean"}
  hostUsers: null
  # -- The pod's volumes.
  volumes: []
  # -- More containers.
  sidecars: []
  # -- Node labels that the pod needs.
  nodeSelector: {}
  # -- Its affinity.
  affinity: {}
  # -- Taints that it tolerates.
  tolerations: []
  # -- Its spread. One with no labelSelector gets the operator's.
  topologySpreadConstraints: []
  # -- Its PriorityClass.
  priorityClassName: ""

alerts:
  # -- Who applications may alert, by name: see docs/alerts.md.
  # @schema {"propertyNames": {"pattern": "^[a-z0-9]([-a-z0-9]{0,50}[a-z0-9])?$"}, "additionalProperties": {"type": "object", "required": ["type"], "additionalProperties": false, "properties": {"type": {"enum": ["webhook", "slack", "email"]}, "secret": {"type": "string"}, "url": {"type": "string"}, "namespaces": {"type": "array"}, "host": {"type": "string"}, "port": {"type": "integer"}, "tls": {"enum": ["starttls", "implicit", "none"]}, "from": {"type": "string"}, "to": {"type": "array"}}, "if": {"properties": {"type": {"const": "email"}}}, "then": {"required": ["host", "from", "to"]}, "else": {"anyOf": [{"required": ["url"]}, {"required": ["secret"]}]}}}
  receivers: {}

historyServer:
  # -- Runs Spark's history server, and turns event logs on for every application: see docs/history.md.
  enable: false
  # -- A Spark image, no older than any job's, with the connector for logDirectory.
  image: ""
  # -- An object-store path for the logs, such as s3a://bucket/events. Set this or volume.
  logDirectory: ""
  # -- A volume for them that drivers and the server can all mount: persistentVolumeClaim, nfs or hostPath.
  volume: {}
  # -- Empty means the release's. A claim can be mounted only in its own namespace.
  namespace: ""
  # -- Older logs are deleted. Empty keeps them for ever.
  maxAge: 14d
  # -- Where people reach it, for the links in status. Empty means its address in the cluster.
  url: ""
  # -- More Spark settings for it. It also gets the spark.hadoop.* of spark.defaultConf.
  conf: {}
  # -- Its heap.
  memory: 1g
  # -- Its requests and limits. Empty means requests of 100m and 1536Mi.
  resources: {}
  # -- Its variables.
  env: []
  # -- ConfigMaps and Secrets to take variables from, such as the object store's keys.
  envFrom: []
  # -- An account that exists, for a cloud identity. Empty means none.
  serviceAccountName: ""
  # -- Its pod's security context, such as an fsGroup for the volume. It runs as user 185, except on OpenShift or with a runAsUser here, which may be null.
  podSecurityContext: {}
  # -- Node labels that its pod needs.
  nodeSelector: {}
  # -- Taints that it tolerates.
  tolerations: []

networkPolicy:
  operator:
    # -- Closes the operator's pods to all but the peers below.
    create: false
    # -- NetworkPolicy peers that may read its metrics.
    metricsFrom: []
    # -- Egress rules, which must allow the API server. Empty leaves egress open.
    egress: []
  applications:
    # -- Has the operator fence each attempt, so that its pods can be reached only by each other.
    create: false
    # -- NetworkPolicy peers that may also reach the UI, metrics, Connect and declared ports.
    from: []

prometheus:
  metrics:
    # -- Serves metrics.
    enable: true
    # -- Their port.
    port: 8080
    # -- That port's name.
    portName: metrics
    # -- Their path.
    endpoint: /metrics
    # -- Goes before the names that Kubeflow has too.
    prefix: ""
    # -- Labels of applications, or namespace, that those are split by. Empty means app_type.
    # @schema {"type": ["string", "array"]}
    labels: ""
    # -- Seconds, with commas. Empty means Kubeflow's.
    # @schema {"type": ["string", "array"]}
    jobSubmitLatencyBuckets: ""
    # -- The same, for the start latency.
    # @schema {"type": ["string", "array"]}
    jobStartLatencyBuckets: ""
  podMonitor:
    # -- Makes a PodMonitor. It needs the Prometheus Operator's CRDs.
    create: false
    # -- Labels for your Prometheus's selector.
    labels: {}
    # -- The pod label that names the job.
    jobLabel: spark-operator-podmonitor
    # -- More settings for its endpoint.
    podMetricsEndpoint:
      scheme: http
      interval: 30s
  rules:
    # -- Makes a PrometheusRule with the alerts. It needs those CRDs too.
    create: false
    # -- Labels for your Prometheus's selector.
    labels: {}
  dashboard:
    # -- Makes a ConfigMap for Grafana's dashboard sidecar.
    create: false
    # -- Empty means the release's.
    namespace: ""
    # -- Labels for the sidecar's selector.
    labels:
      grafana_dashboard: "1"
