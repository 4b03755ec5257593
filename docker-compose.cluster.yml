# Two replicas, on ports 8000 and 8001, and two workers on a Redis Cluster of three primaries.
# Each primary has two replicas, so that one is left to confirm commits after a failover.
# VOLSTREAM_API_KEYS=some-long-secret docker compose -f docker-compose.cluster.yml up --build
x-volstream: &volstream
  build: .
  restart: unless-stopped
  stop_grace_period: 30s
  environment:
    VOLSTREAM_REDIS_URL: redis+cluster://172.28.7.11,172.28.7.12,172.28.7.13
    VOLSTREAM_WAIT_FOR_REPLICAS: "1"
    VOLSTREAM_API_KEYS: ${VOLSTREAM_API_KEYS:?set it to one or more secret keys, separated by commas}
    VOLSTREAM_READ_KEYS: ${VOLSTREAM_READ_KEYS:-}
    VOLSTREAM_ENCRYPTION_KEYS: ${VOLSTREAM_ENCRYPTION_KEYS:-}
    VOLSTREAM_WEBHOOK_ALLOW: ${VOLSTREAM_WEBHOOK_ALLOW:-}
  depends_on:
    form-cluster:
      condition: service_completed_successfully
  deploy:
    replicas: 2

x-node: &node
  image: redis:7.4
  restart: unless-stopped
  command:
    [redis-server, --cluster-enabled, "yes", --cluster-require-full-coverage, "no", --cluster-node-timeout, "5000",
     --appendonly, "yes", --appendfsync, always, --maxmemory-policy, noeviction]
  healthcheck:
    test: [CMD-SHELL, redis-cli ping | grep -q PONG]
    interval: 2s
    retries: 60

services:
  api:
    <<: *volstream
    command: [serve, --job-workers, "0"]
    ports:
      - "8000-8001:8000"

  worker:
    <<: *volstream
    command: [worker]
    healthcheck:
      disable: true

  # Nodes remember each other by address, so each has a fixed one.
  redis-1: {<<: *node, volumes: ["redis-1:/data"], networks: {default: {ipv4_address: 172.28.7.11}}}
  redis-2: {<<: *node, volumes: ["redis-2:/data"], networks: {default: {ipv4_address: 172.28.7.12}}}
  redis-3: {<<: *node, volumes: ["redis-3:/data"], networks: {default: {ipv4_address: 172.28.7.13}}}
  redis-4: {<<: *node, volumes: ["redis-4:/data"], networks: {default: {ipv4_address: 172.28.7.14}}}
  redis-5: {<<: *node, volumes: ["redis-5:/data"], networks: {default: {ipv4_address: 172.28.7.15}}}
  redis-6: {<<: *node, volumes: ["redis-6:/data"], networks: {default: {ipv4_address: 172.28.7.16}}}
  redis-7: {<<: *node, volumes: ["redis-7:/data"], networks: {default: {ipv4_address: 172.28.7.17}}}
  redis-8: {<<: *node, volumes: ["redis-8:/data"], networks: {default: {ipv4_address: 172.28.7.18}}}
  redis-9: {<<: *node, volumes: ["redis-9:/data"], networks: {default: {ipv4_address: 172.28.7.19}}}

  form-cluster:
    image: redis:7.4
    entrypoint: [sh, -c]
    command:
      - >-
        redis-cli -h 172.28.7.11 cluster info | grep -q cluster_slots_assigned:16384 ||
        redis-cli --cluster create $$(seq -f 172.28.7.%g:6379 11 19) --cluster-replicas 2 --cluster-yes
    depends_on:
      redis-1: {condition: service_healthy}
      redis-2: {condition: service_healthy}
      redis-3: {condition: service_healthy}
      redis-4: {condition: service_healthy}
      redis-5: {condition: service_healthy}
      redis-6: {condition: service_healthy}
      redis-7: {condition: service_healthy}
      redis-8: {condition: service_healthy}
      redis-9: {condition: service_healthy}

networks:
  default:
    ipam:
      config:
        - {subnet: 172.28.7.0/24, ip_range: 172.28.7.128/25}

volumes:
  redis-1:
  redis-2:
  redis-3:
  redis-4:
  redis-5:
  redis-6:
  redis-7:
  redis-8:
  redis-9:
