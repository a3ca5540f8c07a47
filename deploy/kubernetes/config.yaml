brokers: kafka:9092
topic: localization
periods: [100h, 1000h, 10000h]
limit: 1.4
# The default counts the node's cores, not the pod's share of them.
workers: 1
