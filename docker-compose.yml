# VOLSTREAM_API_KEYS=some-long-secret docker compose up --build
x-volstream: &volstream
  build: .
  restart: unless-stopped
  stop_grace_period: 30s
  environment:
    VOLSTREAM_REDIS_URL: redis://redis:6379
    VOLSTREAM_API_KEYS: ${VOLSTREAM_API_KEYS:?set it to one or more secret keys, separated by commas}
    VOLSTREAM_READ_KEYS: ${VOLSTREAM_READ_KEYS:-}
    VOLSTREAM_ENCRYPTION_KEYS: ${VOLSTREAM_ENCRYPTION_KEYS:-}
    VOLSTREAM_WEBHOOK_ALLOW: ${VOLSTREAM_WEBHOOK_ALLOW:-}
  depends_on:
    redis:
      condition: service_healthy

services:
  api:
    <<: *volstream
    command: [serve, --job-workers, "0"]
    ports:
      - "8000:8000"

  worker:
    <<: *volstream
    command: [worker]
    healthcheck:
      disable: true

  redis:
    image: redis:7.4
    restart: unless-stopped
    command: [redis-server, --appendonly, "yes", --appendfsync, always, --maxmemory-policy, noeviction]
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 2s
      retries: 60

volumes:
  redis:
