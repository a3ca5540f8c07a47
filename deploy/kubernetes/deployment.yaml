apiVersion: apps/v1
kind: Deployment
metadata:
  name: tailbound
  labels: { app.kubernetes.io/name: tailbound }
spec:
  replicas: 2
  selector:
    matchLabels: { app.kubernetes.io/name: tailbound }
  template:
    metadata:
      labels: { app.kubernetes.io/name: tailbound }
    spec:
      # A service called tailbound would otherwise set TAILBOUND_PORT, which is one of our settings.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: tailbound
          image: tailbound
          # Without the token, a pod serves only /metrics and the health routes, and asks no other pod.
          args: [run, --config, /etc/tailbound/config.yaml, --token-file, /etc/tailbound-token/token]
          # Put TAILBOUND_SASL_PASSWORD and the like in this secret.
          envFrom:
            - secretRef: { name: tailbound, optional: true }
          ports:
            - { name: http, containerPort: 9464 }
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            timeoutSeconds: 5
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests: { cpu: "2", memory: 2Gi }
            limits: { memory: 3Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: config, mountPath: /etc/tailbound, readOnly: true }
            - { name: token, mountPath: /etc/tailbound-token, readOnly: true }
      volumes:
        - name: token
          secret: { secretName: tailbound-token }
        - name: config
          configMap: { name: tailbound }
