# This job passes the restricted Pod Security level, with a read-only root file system.
# Spark writes to its working folder and to /tmp, so each of them gets a volume.
apiVersion: sparkoperator.k8s.io/v1beta2
kind: SparkApplication
metadata:
  name: restricted
spec:
  type: Python
  image: firesteel-spark:4.3.0
  sparkVersion: 4.3.0
  mainApplicationFile: local:///opt/spark/examples/firesteel/src/pi.py
  volumes:
    - {name: work, emptyDir: {}}
    - {name: tmp, emptyDir: {}}
  driver: &pod
    serviceAccount: spark-operator-spark
    coreRequest: 200m
    memory: 512m
    securityContext:
      runAsNonRoot: true
      readOnlyRootFilesystem: true
      allowPrivilegeEscalation: false
      capabilities: {drop: [ALL]}
      seccompProfile: {type: RuntimeDefault}
    volumeMounts:
      - {name: work, mountPath: /opt/spark/work-dir}
      - {name: tmp, mountPath: /tmp}
  executor:
    <<: *pod
    instances: 1
