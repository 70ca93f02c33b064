# This job runs out of memory on purpose. `kubectl get sparkapp out-of-memory` then names the cause and the field to raise.
apiVersion: sparkoperator.k8s.io/v1beta2
kind: SparkApplication
metadata:
  name: out-of-memory
spec:
  type: Python
  image: firesteel-spark:4.3.0
  sparkVersion: 4.3.0
  mainApplicationFile: local:///opt/spark/examples/firesteel/src/hoard.py
  driver:
    serviceAccount: spark-operator-spark
    coreRequest: 200m
    memory: 512m
