# isorisk with PostgreSQL. It does not start until someone can sign in:
#   docker compose run --rm isorisk token create NAME --role physicist
#   docker compose up --detach
# With Dask workers:
#   ISORISK_DASK_SCHEDULER=tcp://scheduler:8786 docker compose --profile cluster up --detach

x-isorisk: &isorisk
  build: .
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

x-dask: &dask
  <<: *isorisk
  profiles: [cluster]
  entrypoint: [dask]
  # Dask has no login and runs what it is sent, so only the app may reach it.
  networks: [cluster]
  healthcheck:
    disable: true

services:
  isorisk:
    <<: *isorisk
    ports:
      - "${ISORISK_PUBLISH:-127.0.0.1:8000}:8000"
    environment:
      ISORISK_DATABASE_URL: postgresql://isorisk@/isorisk?host=/var/run/postgresql
      ISORISK_DASK_SCHEDULER: "${ISORISK_DASK_SCHEDULER:-}"
      ISORISK_DEMO: "${ISORISK_DEMO:-true}"
    networks: [default, cluster]
    volumes:
      - store:/data
      - socket:/var/run/postgresql
    depends_on:
      database:
        condition: service_healthy

  database:
    image: postgres:17
    # It has no network. The app reaches it through the socket that they alone share, so it needs no password.
    network_mode: none
    environment:
      POSTGRES_USER: isorisk
      POSTGRES_HOST_AUTH_METHOD: trust
    volumes:
      - database:/var/lib/postgresql/data
      - socket:/var/run/postgresql
    healthcheck:
      # The first start runs a temporary server, which listens on the socket but not on loopback.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, isorisk]
      interval: 5s
      retries: 12
    restart: unless-stopped

  scheduler:
    <<: *dask
    command: [scheduler, --no-dashboard]

  worker:
    <<: *dask
    command: [worker, "tcp://scheduler:8786", --no-dashboard]
    depends_on: [scheduler]

networks:
  cluster:
    internal: true

volumes:
  store:
  database:
  socket:
