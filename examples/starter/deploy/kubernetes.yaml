apiVersion: apps/v1
kind: Deployment
metadata:
  name: grpc-di-starter
spec:
  replicas: 2
  selector:
    matchLabels:
      app: grpc-di-starter
  template:
    metadata:
      labels:
        app: grpc-di-starter
    spec:
      # Must cover the delay below and server.shutdownGraceMs, which is 10 s.
      terminationGracePeriodSeconds: 30
      containers:
        - name: server
          image: grpc-di-starter:0.1.0
          ports:
            - name: grpc
              containerPort: 50051
          env:
            # Keeps serving after SIGTERM until the cluster has stopped sending new calls here.
            - name: SERVER__SHUTDOWN_DELAY_MS
              value: '5000'
          # The port opens only when every provider has started.
          startupProbe:
            httpGet:
              port: grpc
              path: /livez
            periodSeconds: 1
            failureThreshold: 60
          # Fails while a health check fails, and during shutdown.
          readinessProbe:
            httpGet:
              port: grpc
              path: /readyz
            periodSeconds: 5
          # Ignores the health checks: a restart would not bring a database back.
          livenessProbe:
            httpGet:
              port: grpc
              path: /livez
          resources:
            requests:
              cpu: 100m
              memory: 128Mi
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
---
apiVersion: v1
kind: Service
metadata:
  name: grpc-di-starter
spec:
  # Headless, so that a client sees every pod and can balance its calls. One virtual IP would pin it to one pod.
  clusterIP: None
  selector:
    app: grpc-di-starter
  ports:
    - name: grpc
      port: 50051
      targetPort: grpc
