// Wraps the alert rules for the Prometheus Operator. Kustomize cannot include a file in an object.
import { readFileSync, writeFileSync } from "node:fs";

const rules = readFileSync(new URL("../prometheus/rules.yml", import.meta.url), "utf8");
writeFileSync(
  new URL("prometheus-rule.yaml", import.meta.url),
  `# Written from ../prometheus/rules.yml by: node deploy/kubernetes/prometheus-rule.mjs
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: tailbound
  labels: { app.kubernetes.io/name: tailbound }
spec:
${rules.replace(/^(?=.)/gm, "  ")}`,
);
