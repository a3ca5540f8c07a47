apiVersion: v1
kind: Service
metadata:
  name: tailbound
  labels: { app.kubernetes.io/name: tailbound }
spec:
  selector: { app.kubernetes.io/name: tailbound }
  ports:
    - { name: http, port: 9464, targetPort: http }
