# Chart values for ingress-nginx that put each Spark UI behind a login, and give each job a NetworkPolicy.
# Create the Secret with the logins in each job namespace:
#   kubectl create secret generic spark-ui-users --from-file=auth=FILE_FROM_HTPASSWD
spark:
  jobNamespaces: [spark-jobs]
  serviceAccount:
    useByDefault: true
  defaultConf:
    spark.ui.killEnabled: "false"
    spark.ui.threadDumpsEnabled: "false"
    spark.authenticate: "true"
controller:
  uiIngress:
    enable: true
    ingressClassName: nginx
    urlFormat: "https://spark.example/{{$appNamespace}}/{{$appName}}"
    tls:
      - {hosts: [spark.example], secretName: spark-ui-tls}
    annotations:
      nginx.ingress.kubernetes.io/auth-type: basic
      nginx.ingress.kubernetes.io/auth-secret: spark-ui-users
networkPolicy:
  applications:
    create: true
    from:
      - namespaceSelector:
          matchLabels: {kubernetes.io/metadata.name: ingress-nginx}
  operator:
    create: true
    metricsFrom:
      - namespaceSelector:
          matchLabels: {kubernetes.io/metadata.name: monitoring}
