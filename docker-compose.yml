# Hookwright with all that it needs, on one machine. docs/operating.md explains it.

x-hookwright: &hookwright
  build: .
  init: true
  read_only: true
  cap_drop: [ALL]
  restart: unless-stopped
  # Attempts under way end before a process does, and one may take two minutes.
  stop_grace_period: 140s
  env_file: .env
  environment:
    HOST: 0.0.0.0
    PORT: "8080"
    DATABASE_URL: postgres://hookwright:${POSTGRES_PASSWORD:?see .env.example}@postgres:5432/hookwright
    TEMPORAL_ADDRESS: temporal:7233
    TEMPORAL_NAMESPACE: hookwright
    SMTP_URL: ${SMTP_URL:-smtp://mail:1025}
    HOOKWRIGHT_ADMIN_KEY: ${HOOKWRIGHT_ADMIN_KEY:?see .env.example}
    HOOKWRIGHT_ENCRYPTION_KEY: ${HOOKWRIGHT_ENCRYPTION_KEY:?see .env.example}
    HOOKWRIGHT_TEMPORAL_UI_URL: ${HOOKWRIGHT_TEMPORAL_UI_URL:-http://localhost:${TEMPORAL_UI_PORT:-8233}}

x-temporal-step: &temporal-step
  image: temporalio/admin-tools:1.32.1
  entrypoint: [/bin/sh]
  restart: on-failure:5
  volumes:
    - ./deploy/temporal:/steps:ro

services:
  # It accepts events without Temporal, so it does not wait for it.
  api:
    <<: *hookwright
    command: [serve, --role, api]
    ports:
      - 127.0.0.1:${API_PORT:-8080}:8080
    depends_on:
      postgres: { condition: service_healthy }

  worker:
    <<: *hookwright
    command: [serve, --role, worker]
    depends_on:
      postgres: { condition: service_healthy }
      temporal-namespace: { condition: service_completed_successfully }

  # Started by --profile relay. docs/outbox.md explains it.
  relay:
    build: .
    profiles: [relay]
    command: [relay]
    init: true
    read_only: true
    cap_drop: [ALL]
    restart: unless-stopped
    # Not all of .env, since it has no use for the admin and encryption keys.
    environment:
      HOOKWRIGHT_URL: http://api:8080
      HOOKWRIGHT_API_KEY: ${HOOKWRIGHT_API_KEY:-}
      HOOKWRIGHT_OUTBOX_URL: ${HOOKWRIGHT_OUTBOX_URL:-}
      HOOKWRIGHT_LOG_LEVEL: ${HOOKWRIGHT_LOG_LEVEL:-}
    depends_on: [api]

  postgres:
    image: postgres:18.4
    # Temporal takes up to 120 connections, and each Hookwright process up to 21.
    command: [postgres, -c, max_connections=400]
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: hookwright
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?see .env.example}
      POSTGRES_INITDB_ARGS: --encoding=UTF8
    volumes:
      - postgres:/var/lib/postgresql
    healthcheck:
      # Over TCP, because the server that runs during the first set-up answers on its socket only.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, hookwright]
      interval: 5s
      retries: 30

  temporal-schema:
    <<: *temporal-step
    command: [/steps/schema.sh]
    environment:
      SQL_PASSWORD: ${POSTGRES_PASSWORD:?see .env.example}
    depends_on:
      postgres: { condition: service_healthy }

  temporal:
    image: temporalio/server:1.32.1
    restart: unless-stopped
    environment:
      DB: postgres12
      DB_PORT: "5432"
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: hookwright
      POSTGRES_PWD: ${POSTGRES_PASSWORD:?see .env.example}
      BIND_ON_IP: 0.0.0.0
      # Fixed for good by the first start.
      NUM_HISTORY_SHARDS: "64"
      DYNAMIC_CONFIG_FILE_PATH: /etc/temporal/config/dynamicconfig/hookwright.yaml
    volumes:
      - ./deploy/temporal/dynamic-config.yaml:/etc/temporal/config/dynamicconfig/hookwright.yaml:ro
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, "7233"]
      interval: 5s
      retries: 30
    depends_on:
      temporal-schema: { condition: service_completed_successfully }

  temporal-namespace:
    <<: *temporal-step
    command: [/steps/namespace.sh]
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      TEMPORAL_NAMESPACE: hookwright
    depends_on:
      temporal: { condition: service_healthy }

  temporal-ui:
    image: temporalio/ui:2.54.1
    restart: unless-stopped
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      TEMPORAL_DEFAULT_NAMESPACE: hookwright
    ports:
      - 127.0.0.1:${TEMPORAL_UI_PORT:-8233}:8080
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, "8080"]
      interval: 10s
    depends_on:
      temporal: { condition: service_healthy }

  # Catches the digests until SMTP_URL names a real server.
  mail:
    image: axllent/mailpit:v1.27.10
    restart: unless-stopped
    environment:
      MP_DATABASE: /data/mailpit.db
    volumes:
      - mail:/data
    ports:
      - 127.0.0.1:${MAIL_UI_PORT:-8025}:8025
    healthcheck:
      test: [CMD, /mailpit, readyz]
      interval: 10s

volumes:
  postgres:
  mail:
