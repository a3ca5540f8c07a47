# A trial stack, reachable from this machine only: docker compose -f deploy/compose.yaml up --build
# The live page is on port 9464, Grafana on 3000, Prometheus on 9090 and Alertmanager on 9093.
name: tailbound

x-tailbound: &tailbound
  build: { context: .., dockerfile: deploy/Dockerfile }
  restart: unless-stopped
  environment: { TAILBOUND_BROKERS: "kafka:9092", TAILBOUND_TOPIC: localization }
  depends_on:
    kafka: { condition: service_healthy }

services:
  kafka:
    image: apache/kafka:4.1.0
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:9092"]
      interval: 10s
      retries: 12

  tailbound:
    <<: *tailbound
    # Open, since the fleet is simulated and the port is published on loopback only. For real vehicles, set a token instead.
    command: [run, --limit, "0.8", --axis, horizontal, --open-to-anyone]
    ports: ["127.0.0.1:9464:9464"]
    read_only: true
    stop_grace_period: 30s

  fleet:
    <<: *tailbound
    command: [simulate, --vehicles, "20", --speed, "10", --duration, 30d, --degrade-after, 1h]

  prometheus:
    image: prom/prometheus:v3.5.0
    volumes: ["./prometheus:/etc/prometheus:ro"]
    ports: ["127.0.0.1:9090:9090"]

  alertmanager:
    image: prom/alertmanager:v0.28.1
    volumes: ["./alertmanager:/etc/alertmanager:ro"]
    ports: ["127.0.0.1:9093:9093"]

  grafana:
    image: grafana/grafana:12.1.0
    environment: { GF_AUTH_ANONYMOUS_ENABLED: "true", GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer }
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
    ports: ["127.0.0.1:3000:3000"]
