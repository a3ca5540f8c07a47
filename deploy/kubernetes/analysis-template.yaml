# An analysis for Argo Rollouts, which fails on any verdict but no-worse. See docs/compare.md.
apiVersion: argoproj.io/v1alpha1
kind: AnalysisTemplate
metadata: { name: tailbound }
spec:
  args: [{ name: baseline }, { name: candidate }, { name: since }]
  metrics:
    - name: worst-errors
      provider:
        job:
          spec:
            backoffLimit: 0
            activeDeadlineSeconds: 86400
            template:
              spec:
                restartPolicy: Never
                containers:
                  - name: compare
                    image: registry.example.com/tailbound # your build of the image
                    args:
                      - compare
                      - --follow
                      - --brokers=kafka:9092
                      - --topic=errors
                      - --since={{args.since}}
                      - --baseline={{args.baseline}}
                      - --candidate={{args.candidate}}
