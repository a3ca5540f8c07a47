apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: tailbound
spec:
  selector:
    matchLabels: { app.kubernetes.io/name: tailbound }
  endpoints:
    - port: http
      path: /metrics
      interval: 15s
      authorization:
        credentials: { name: tailbound-token, key: token }
