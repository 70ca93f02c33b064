# Runs Pi at 02:30 Oslo time every night. Runs never overlap, and a run that cannot start within four hours is skipped.
apiVersion: sparkoperator.k8s.io/v1beta2
kind: ScheduledSparkApplication
metadata:
  name: nightly-pi
spec:
  schedule: "30 2 * * *"
  timeZone: Europe/Oslo
  concurrencyPolicy: Forbid
  firesteel:
    startingDeadlineSeconds: 14400
  template:
    type: Python
    sparkVersion: 4.3.0
    image: firesteel-spark:4.3.0
    mainApplicationFile: local:///opt/spark/examples/firesteel/src/pi.py
    driver:
      serviceAccount: spark-operator-spark
    executor:
      instances: 2
