# kubectl apply -k deploy/kubernetes, once the image, config.yaml and the token in secret.yaml are yours.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [deployment.yaml, service.yaml, service-monitor.yaml, secret.yaml, prometheus-rule.yaml]
configMapGenerator:
  - { name: tailbound, files: [config.yaml] }
images:
  - { name: tailbound, newName: registry.example/tailbound, newTag: "0.1.0" }
