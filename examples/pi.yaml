# A PySpark job that calculates Pi on two executors. Set image to your registry's copy of the engine image: see docs/install.md.
apiVersion: sparkoperator.k8s.io/v1beta2
kind: SparkApplication
metadata:
  name: pi
spec:
  type: Python
  image: firesteel-spark:4.3.0
  sparkVersion: 4.3.0
  mainApplicationFile: local:///opt/spark/examples/firesteel/src/pi.py
  arguments: ["8"]
  driver:
    serviceAccount: spark-operator-spark
    coreRequest: 200m
    memory: 512m
  executor:
    instances: 2
    coreRequest: 200m
    memory: 512m
