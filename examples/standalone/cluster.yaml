# A standalone cluster of two workers. The operator must serve the kind: see docs/standalone.md.
apiVersion: spark.apache.org/v1
kind: SparkCluster
metadata:
  name: warm
spec:
  runtimeVersions:
    sparkVersion: "4.3.0"
  clusterTolerations:
    instanceConfig: {initWorkers: 2, minWorkers: 2, maxWorkers: 2}
  sparkConf:
    spark.kubernetes.container.image: "firesteel-spark:{{SPARK_VERSION}}"
  workerSpec:
    statefulSetSpec:
      template:
        spec:
          containers:
            - name: worker
              # Each worker offers its limits: 1 core and 2 GiB.
              resources:
                requests: {cpu: 100m, memory: 2Gi}
                limits: {cpu: "1", memory: 2Gi}
