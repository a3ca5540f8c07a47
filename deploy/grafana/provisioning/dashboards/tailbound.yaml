apiVersion: 1
providers:
  - { name: tailbound, folder: tailbound, type: file, options: { path: /etc/grafana/dashboards } }
