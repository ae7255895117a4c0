# isorisk with PostgreSQL. It does not start until someone can sign in:
#   docker compose run --rm isorisk token create NAME --role physicist
#   docker compose up --detach
# Settings go in a file named .env beside this one. A backup, and a copy of it on this machine:
#   docker compose exec isorisk isorisk backup /backups/isorisk-$(date +%Y%m%d-%H%M%S).zip
#   docker compose cp isorisk:/backups .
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
      # An empty value leaves isorisk's default.
      ISORISK_ALLOWED_HOSTS: "${ISORISK_ALLOWED_HOSTS:-}"
      ISORISK_TLS_CERTIFICATE: "${ISORISK_TLS_CERTIFICATE:-}"
      ISORISK_TLS_KEY: "${ISORISK_TLS_KEY:-}"
      ISORISK_SSO_HEADER: "${ISORISK_SSO_HEADER:-}"
      ISORISK_SSO_PROXIES: "${ISORISK_SSO_PROXIES:-}"
      ISORISK_SSO_PHYSICISTS: "${ISORISK_SSO_PHYSICISTS:-}"
      ISORISK_SSO_GROUPS_HEADER: "${ISORISK_SSO_GROUPS_HEADER:-}"
      ISORISK_SSO_PHYSICIST_GROUP: "${ISORISK_SSO_PHYSICIST_GROUP:-}"
      ISORISK_SSO_PLANNER_GROUP: "${ISORISK_SSO_PLANNER_GROUP:-}"
      ISORISK_SESSION_HOURS: "${ISORISK_SESSION_HOURS:-}"
      ISORISK_IDLE_MINUTES: "${ISORISK_IDLE_MINUTES:-}"
      ISORISK_TOKEN_DAYS: "${ISORISK_TOKEN_DAYS:-}"
      ISORISK_SECOND_APPROVER: "${ISORISK_SECOND_APPROVER:-}"
      ISORISK_PLANNER_BANDS: "${ISORISK_PLANNER_BANDS:-}"
      ISORISK_PLANNER_SUBGROUPS: "${ISORISK_PLANNER_SUBGROUPS:-}"
      ISORISK_MAX_REQUEST_MB: "${ISORISK_MAX_REQUEST_MB:-}"
      ISORISK_MAX_UPLOAD_MB: "${ISORISK_MAX_UPLOAD_MB:-}"
      ISORISK_MAX_UPLOAD_FILES: "${ISORISK_MAX_UPLOAD_FILES:-}"
      ISORISK_MAX_RESAMPLES: "${ISORISK_MAX_RESAMPLES:-}"
      ISORISK_MAX_QUEUED_FITS: "${ISORISK_MAX_QUEUED_FITS:-}"
      ISORISK_MIN_FREE_MB: "${ISORISK_MIN_FREE_MB:-}"
      ISORISK_CACHED_MODELS: "${ISORISK_CACHED_MODELS:-}"
      ISORISK_DICOM_PORT: "${ISORISK_DICOM_PORT:-}"
      ISORISK_DICOM_HOST: "${ISORISK_DICOM_HOST:-}"
      ISORISK_DICOM_SENDERS: "${ISORISK_DICOM_SENDERS:-}"
      ISORISK_INBOX_MB: "${ISORISK_INBOX_MB:-}"
      ISORISK_INBOX_MINUTES: "${ISORISK_INBOX_MINUTES:-}"
      ISORISK_LOG_LEVEL: "${ISORISK_LOG_LEVEL:-}"
      ISORISK_LOG_FORMAT: "${ISORISK_LOG_FORMAT:-}"
    networks: [default, cluster]
    volumes:
      - store:/data
      # Each is a volume, or else a folder of this machine that user 10001 can use.
      - "${ISORISK_BACKUP_FOLDER:-backups}:/backups"
      - "${ISORISK_TLS_FOLDER:-tls}:/tls:ro"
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
  backups:
  tls:
  database:
  socket:
