route:
  receiver: operators
  group_by: [alertname, vehicle, context]
  group_wait: 5s
  repeat_interval: 4h
receivers:
  # Add your pager, chat or webhook here.
  - name: operators
inhibit_rules:
  - source_matchers: [alertname="TailboundLimitExceeded"]
    target_matchers: [severity="warning", axis!=""]
    equal: [vehicle, context, axis]
