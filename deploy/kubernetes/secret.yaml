# The token of the page, the API and the metrics. While it is empty, tailbound refuses to start.
# Fill it from `openssl rand -hex 32` and keep it out of version control, or make this Secret with your own tools.
apiVersion: v1
kind: Secret
metadata:
  name: tailbound-token
stringData:
  token: ""
