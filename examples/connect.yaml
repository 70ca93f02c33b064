# A Spark Connect server that requires a token. Create the token's Secret before you apply this:
#   kubectl create secret generic connect-token --from-literal=token=$(openssl rand -hex 24)
apiVersion: sparkoperator.k8s.io/v1alpha1
kind: SparkConnect
metadata:
  name: connect
spec:
  sparkVersion: 4.3.0
  image: firesteel-spark:4.3.0
  dynamicAllocation:
    enabled: true
    maxExecutors: 2
  server:
    coreRequest: 250m
    memory: 1g
    template:
      spec:
        serviceAccountName: spark-operator-spark
        containers:
          - name: spark-kubernetes-driver
            env:
              - name: SPARK_CONNECT_AUTHENTICATE_TOKEN
                valueFrom:
                  secretKeyRef: {name: connect-token, key: token}
  executor:
    coreRequest: 250m
    memory: 1g
