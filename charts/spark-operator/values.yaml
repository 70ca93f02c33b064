# The chart also accepts every value of Kubeflow's chart: see docs/migrating.md.
#
# `npm run generate` builds docs/values.md and values.schema.json from this file. A comment that begins with two dashes
# is a value's description, and a comment that begins with @schema adds to the value's JSON schema.

# -- Replaces the chart's name in the names of the objects that it creates.
nameOverride: ""
# -- Replaces <fullname>, the prefix of the names of the chart's objects.
fullnameOverride: ""
# -- Labels to add to every object that the chart creates.
commonLabels: {}

crds:
  # -- Installs and upgrades the CRDs with this release, unless another release owns them. Uninstalling never deletes them.
  install: true

sparkClusters:
  # -- Serves Apache's SparkCluster, a standalone cluster: see docs/standalone.md. Apache's own operator must not serve the same namespaces.
  enable: false
  # -- Installs that kind's CRD, if crds.install is true and the cluster has no other. Set it to false for a `helm template` whose output goes to a cluster with Apache's CRD.
  installCrd: true

userRoles:
  # -- Adds Firesteel's three kinds to Kubernetes' built-in roles view, edit and admin. If this is unset, the release that owns the CRDs adds them.
  # @schema {"type": "boolean"}
  create: null

image:
  # -- The registry to which you pushed the operator's image: see docs/install.md.
  registry: ""
  # -- The image's name in that registry. The chart refuses Kubeflow's image.
  repository: firesteel
  # -- The image's tag. Empty means the chart's appVersion.
  # @schema {"type": ["string", "number"]}
  tag: ""
  # -- The image's pull policy: Always, IfNotPresent or Never.
  # @schema {"enum": ["Always", "IfNotPresent", "Never"]}
  pullPolicy: IfNotPresent
  # -- Secrets for pulling the image, each written as {name: ...}.
  pullSecrets: []

spark:
  # -- The namespaces in which the operator runs jobs. They must already exist. The entry "" means all namespaces, and so does an empty list with no selector.
  jobNamespaces: [default]
  # -- Also serves each namespace for as long as it has these labels. Write text such as spark=on, or a LabelSelector.
  # @schema {"type": ["string", "object"]}
  jobNamespaceSelector: null
  # -- Default Spark settings for every application, such as spark.eventLog.enabled: "true". An application's own settings override them.
  defaultConf: {}
  defaultPodTemplates:
    # -- A default pod template for every driver, such as spec: {nodeSelector: {pool: spark}}. An application's own settings override it: see docs/operating.md.
    driver: {}
    # -- A default pod template for every executor.
    executor: {}
  # -- Defaults for the fields timeouts, onDisruption, onOutOfMemory and alerts of spec.firesteel, such as timeouts: {driverStart: 15m}.
  applicationDefaults: {}
  python:
    # -- The package index of jobs that name none, such as https://HOST/simple. Empty means the image's own setting, or PyPI.
    indexURL: ""
    # -- A Secret for that index in each job namespace, with any of the keys url, username, password and ca.crt.
    indexSecret: ""
  # -- Which of externalIPs, externalName and loadBalancerIP the Service of a Connect server or a standalone cluster may set. They can redirect another namespace's traffic: see docs/security.md.
  # @schema {"items": {"enum": ["externalIPs", "externalName", "loadBalancerIP"]}}
  allowedServiceFields: []
  # -- The keys of ingressAnnotations that jobs may set without restriction. Add ingressURLFormat to let jobs use any URL.
  allowedIngressFields: []
  serviceAccount:
    # -- Creates the drivers' service account in each listed namespace. Uninstalling leaves the account in place for jobs that are still running.
    create: true
    # -- The name of the drivers' service account. Empty means <fullname>-spark.
    name: ""
    # -- Gives the drivers' service account to applications that name no account of their own.
    useByDefault: false
    # -- Annotations for the drivers' service account.
    annotations: {}
    # -- Mounts the account's token into its pods. Drivers need the token to create executors.
    automountServiceAccountToken: true
  rbac:
    # -- Creates the drivers' Role and RoleBinding in each listed namespace. Uninstalling leaves them in place.
    create: true
    # -- Annotations for the drivers' Role and RoleBinding.
    annotations: {}

controller:
  # -- The number of operator replicas. One is the leader, and the others are standbys that are ready to take over.
  replicas: 1
  # -- The number of objects that the operator reconciles at the same time.
  # @schema {"minimum": 1}
  workers: 32
  # -- The maximum number of requests per second to the API server. 0 means that the operator sets no limit of its own.
  # @schema {"type": "number"}
  kubeAPIQPS: 0
  # -- The maximum number of requests in a burst under kubeAPIQPS. 0 means one second's worth.
  kubeAPIBurst: 0
  # -- The lowest level that the operator logs: debug, info, warn or error.
  # @schema {"type": ["string", "integer"], "pattern": "^(debug|info|warn|error|panic|[0-9]+)$"}
  logLevel: info
  # -- The maximum number of applications that run at once in one namespace. The others wait in order. 0 means no cap.
  maxRunningApplicationsPerNamespace: 0
  # -- Deletes a finished application this many seconds after its end, unless it sets timeToLiveSeconds or Argo CD, Flux or Helm manages it. 0 means never.
  defaultTimeToLiveSeconds: 0
  # -- The maximum number of live executors that an application's status lists.
  maxTrackedExecutorPerApp: 1000
  # -- The unit of the timestamp in the name of a schedule's run: nanos, micros, millis, seconds or minutes.
  # @schema {"enum": ["nanos", "micros", "millis", "seconds", "minutes"]}
  scheduledSparkApplicationTimestampPrecision: seconds
  driverPodDisruptionBudget:
    # -- Creates a PodDisruptionBudget for each driver whose application asks for one.
    enable: true
  batchScheduler:
    # -- Turns on gang scheduling for jobs that name volcano, yunikorn or a scheduler in kubeSchedulerNames.
    enable: true
    # -- The names of the schedulers that run scheduler-plugins. Empty means scheduler-plugins-scheduler.
    kubeSchedulerNames: []
    # -- The batch scheduler for applications that name no scheduler.
    default: ""
  uiService:
    # -- Creates a Service for each application's Spark UI.
    enable: true
  uiIngress:
    # -- Creates an Ingress for each Spark UI. The UI has no login, and lets its visitors kill jobs: see docs/security.md.
    enable: false
    # -- The URL of each UI, such as "{{$appName}}.{{$appNamespace}}.spark.example" or "spark.example/{{$appNamespace}}/{{$appName}}".
    urlFormat: ""
    # -- The IngressClass of the UI Ingresses.
    ingressClassName: ""
    # -- The TLS settings of the UI Ingresses.
    tls: []
    # -- Annotations for the UI Ingresses. A job's own annotations cannot override them.
    annotations: {}
  leaderElection:
    # -- Lets a replica act only while it holds the Lease <fullname>-controller-lock.
    enable: true
    # -- How long a standby waits before it takes over from a leader that has stopped renewing the Lease.
    leaseDuration: 15s
    # -- How long the leader keeps acting after it last renewed the Lease.
    renewDeadline: 10s
    # -- The time between tries to acquire or renew the Lease.
    retryPeriod: 2s
  serviceAccount:
    # -- Creates the operator's service account.
    create: true
    # -- The name of the operator's service account. Empty means <fullname>-controller.
    name: ""
    # -- Annotations for the operator's service account.
    annotations: {}
    # -- Mounts the account's token into the operator's pod. Turn this off only if you mount a token yourself.
    automountServiceAccountToken: true
  rbac:
    # -- Creates the operator's roles: a Role in each listed namespace, or a ClusterRole if it serves all namespaces or uses a selector.
    create: true
    # -- Annotations for the operator's roles and their bindings.
    annotations: {}
  podDisruptionBudget:
    # -- Creates a PodDisruptionBudget for the operator. This needs more than one replica.
    enable: false
    # -- How many replicas must stay available, as a number or a percentage.
    # @schema {"type": ["integer", "string"]}
    minAvailable: 1
  # -- The number of old ReplicaSets that the operator's Deployment keeps.
  revisionHistoryLimit: 10
  # -- Annotations for the operator's Deployment.
  deploymentAnnotations: {}
  # -- Labels for the operator's pods.
  labels: {}
  # -- Annotations for the operator's pods.
  annotations: {}
  # -- Environment variables for the operator's container, such as TZ.
  env: []
  # -- ConfigMaps and Secrets from which the operator's container takes environment variables.
  envFrom: []
  # -- Volume mounts for the operator's container. The operator writes no files, so it needs no mounts of its own.
  volumeMounts: []
  # -- Requests and limits for the operator's container. Empty means requests of 100m and 256Mi. For a large fleet, see docs/scale.md.
  resources: {}
  # -- The security context of the operator's container. The default passes the restricted Pod Security level.
  securityContext:
    runAsNonRoot: true
    readOnlyRootFilesystem: true
    allowPrivilegeEscalation: false
    capabilities:
      drop: [ALL]
    seccompProfile:
      type: RuntimeDefault
  # -- The security context of the operator's pod.
  podSecurityContext: {}
  # -- Set this to false to give the operator's pod a user namespace of its own.
  # @schema {"type": "boolean"}
  hostUsers: null
  # -- Volumes for the operator's pod.
  volumes: []
  # -- Extra containers for the operator's pod.
  sidecars: []
  # -- The node selector of the operator's pod.
  nodeSelector: {}
  # -- The affinity of the operator's pod.
  affinity: {}
  # -- The tolerations of the operator's pod.
  tolerations: []
  # -- Topology spread constraints for the operator's pods. A constraint without a labelSelector gets one that selects those pods.
  topologySpreadConstraints: []
  # -- The PriorityClass of the operator's pod.
  priorityClassName: ""

alerts:
  # -- The webhooks, Slack channels and mail addresses to which applications may send alerts, by name: see docs/alerts.md.
  # @schema {"propertyNames": {"pattern": "^[a-z0-9]([-a-z0-9]{0,50}[a-z0-9])?$"}, "additionalProperties": {"type": "object", "required": ["type"], "additionalProperties": false, "properties": {"type": {"enum": ["webhook", "slack", "email"]}, "secret": {"type": "string"}, "url": {"type": "string"}, "namespaces": {"type": "array"}, "host": {"type": "string"}, "port": {"type": "integer"}, "tls": {"enum": ["starttls", "implicit", "none"]}, "from": {"type": "string"}, "to": {"type": "array"}}, "if": {"properties": {"type": {"const": "email"}}}, "then": {"required": ["host", "from", "to"]}, "else": {"anyOf": [{"required": ["url"]}, {"required": ["secret"]}]}}}
  receivers: {}

historyServer:
  # -- Runs Spark's history server, and turns on event logs for every application: see docs/history.md.
  enable: false
  # -- The history server's Spark image. Its Spark must be no older than any job's, and it needs the connector for logDirectory.
  image: ""
  # -- An object-store path for the event logs, such as s3a://bucket/events. Set either this or volume.
  logDirectory: ""
  # -- A volume for the event logs that every driver and the history server can mount: persistentVolumeClaim, nfs or hostPath.
  volume: {}
  # -- The namespace in which the history server runs. Empty means the release's namespace. A PersistentVolumeClaim can be mounted only in its own namespace.
  namespace: ""
  # -- The history server deletes event logs that are older than this. Empty keeps them for ever.
  maxAge: 14d
  # -- The address at which people reach the history server, for the links in status. Empty means its address inside the cluster.
  url: ""
  # -- Extra Spark settings for the history server. It also gets the spark.hadoop.* settings of spark.defaultConf.
  conf: {}
  # -- The heap size of the history server.
  memory: 1g
  # -- Requests and limits for the history server. Empty means requests of 100m and 1536Mi.
  resources: {}
  # -- Environment variables for the history server.
  env: []
  # -- ConfigMaps and Secrets from which the history server takes environment variables, such as the object store's keys.
  envFrom: []
  # -- An existing service account for the history server, to give it a cloud identity. Empty means none.
  serviceAccountName: ""
  # -- The security context of the history server's pod, such as an fsGroup for the volume. The server runs as user 185, except on OpenShift or if you set runAsUser here, which may be null.
  podSecurityContext: {}
  # -- The node selector of the history server's pod.
  nodeSelector: {}
  # -- The tolerations of the history server's pod.
  tolerations: []

networkPolicy:
  operator:
    # -- Creates a NetworkPolicy that lets only the peers in metricsFrom reach the operator's pods.
    create: false
    # -- The NetworkPolicy peers that may read the operator's metrics.
    metricsFrom: []
    # -- Egress rules for the operator, which must allow the API server. Empty leaves egress open.
    egress: []
  applications:
    # -- Has the operator create a NetworkPolicy for each attempt, so that an application's pods can be reached only by each other.
    create: false
    # -- The NetworkPolicy peers that may also reach an application's UI, metrics and Connect ports, and the ports that its manifest declares.
    from: []

prometheus:
  metrics:
    # -- Serves the operator's Prometheus metrics: see docs/monitoring.md.
    enable: true
    # -- The port on which metrics are served.
    port: 8080
    # -- The name of the metrics port.
    portName: metrics
    # -- The path at which metrics are served.
    endpoint: /metrics
    # -- A prefix for the names of the metrics that Kubeflow's operator also has.
    prefix: ""
    # -- The application labels by which Kubeflow's metrics are split. The entry namespace splits them by namespace. Empty means app_type.
    # @schema {"type": ["string", "array"]}
    labels: ""
    # -- The buckets of the submit latency histogram, in seconds and separated by commas. Empty means Kubeflow's buckets.
    # @schema {"type": ["string", "array"]}
    jobSubmitLatencyBuckets: ""
    # -- The buckets of the start latency histogram, in seconds and separated by commas. Empty means Kubeflow's buckets.
    # @schema {"type": ["string", "array"]}
    jobStartLatencyBuckets: ""
  podMonitor:
    # -- Creates a PodMonitor for the operator. This needs the Prometheus Operator's CRDs.
    create: false
    # -- Labels for the PodMonitor, to match your Prometheus's selector.
    labels: {}
    # -- The pod label whose value becomes the Prometheus job name.
    jobLabel: spark-operator-podmonitor
    # -- Extra settings for the PodMonitor's endpoint.
    podMetricsEndpoint:
      scheme: http
      interval: 30s
  rules:
    # -- Creates a PrometheusRule with the operator's alerting rules. This needs the Prometheus Operator's CRDs.
    create: false
    # -- Labels for the PrometheusRule, to match your Prometheus's selector.
    labels: {}
  dashboard:
    # -- Creates a ConfigMap with the Grafana dashboard, for Grafana's dashboard sidecar.
    create: false
    # -- The namespace of the dashboard's ConfigMap. Empty means the release's namespace.
    namespace: ""
    # -- Labels for the dashboard's ConfigMap, to match the sidecar's selector.
    labels:
      grafana_dashboard: "1"
