# The API, a scheduler and two workers on one machine:
#   GYRESWEEP_TOKEN=... docker compose --file deploy/compose.yaml up --build --detach
name: gyresweep

x-common: &common
  image: gyresweep:0.1.0
  pull_policy: never
  init: true
  # Not on-failure: a Dask worker that loses its scheduler exits with 0.
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  api:
    <<: *common
    build: {context: .., dockerfile: deploy/Dockerfile}
    command: [gyresweep, serve, --host, 0.0.0.0, --port, "8000", --data, /data]
    environment:
      GYRESWEEP_SCHEDULER: tcp://scheduler:8786
      GYRESWEEP_STORE: /results
      GYRESWEEP_TOKEN: ${GYRESWEEP_TOKEN:?set it to a long random text}
      GYRESWEEP_READ_TOKEN: ${GYRESWEEP_READ_TOKEN:-}
      GYRESWEEP_ALLOWED_HOSTS: ${GYRESWEEP_ALLOWED_HOSTS:-}
    ports: ["127.0.0.1:8000:8000"]
    networks: [default, dask]
    volumes: ["data:/data", "results:/results"]
    stop_grace_period: 1m
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz')"]
      start_period: 30s

  scheduler:
    <<: *common
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    networks: [dask]

  worker:
    <<: *common
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --memory-limit, "0",
              --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    networks: [dask]
    volumes: ["results:/results"]
    deploy: {replicas: 2}

networks:
  # Whoever reaches the scheduler can run code on the workers, so none of its ports is published.
  dask: {internal: true}

volumes:
  data:
  results:
