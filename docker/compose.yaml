# PostGIS, an import, Martin, and with `--profile updates`, an updater. docs/containers.md explains it.

x-osmgres: &osmgres
  image: osmgres
  environment:
    PGHOST: postgis
    PGUSER: osm
    PGDATABASE: osm
    PGPASSWORD: &password ${POSTGRES_PASSWORD:?set it in docker/.env}
    OSM_INPUT: ${OSM_INPUT:?set it in docker/.env, to a URL or a file in docker/data}
  volumes:
    - ./data:/data:ro
    - state:/state

services:
  postgis:
    # For amd64 only. On ARM, add compose.arm.yaml.
    image: docker.io/postgis/postgis:15-3.5
    environment:
      POSTGRES_USER: osm
      POSTGRES_PASSWORD: *password
    # For a machine of 8 GB. docs/planet.md has the settings for a larger one.
    command: >-
      postgres -c shared_buffers=2GB -c maintenance_work_mem=1GB -c work_mem=64MB -c random_page_cost=1.1 -c jit=off
      -c wal_level=minimal -c max_wal_senders=0 -c max_wal_size=10GB -c checkpoint_timeout=60min
    shm_size: 1gb
    healthcheck:
      # Over TCP, because the server that sets a new database up listens on the socket alone.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=osm]
      interval: 5s
      retries: 24
    ports: ["127.0.0.1:${POSTGRES_PORT:-5432}:5432"]
    volumes: ["database:/var/lib/postgresql/data"]
    restart: unless-stopped

  import:
    <<: *osmgres
    build: {context: .., dockerfile: docker/Dockerfile}
    # Only the first `up` imports. A later one would undo the updates.
    entrypoint:
      - sh
      - -c
      - osmgres status 2>/dev/null || exec osmgres import --updatable --state-dir /state -- "$$OSM_INPUT"
    command: []
    depends_on:
      postgis: {condition: service_healthy}

  updater:
    <<: *osmgres
    profiles: [updates]
    command: [update, --follow]
    depends_on: &imported
      import: {condition: service_completed_successfully}
    restart: unless-stopped

  martin:
    image: ghcr.io/maplibre/martin:1.14.0
    environment:
      DATABASE_URL: postgresql://osm:${POSTGRES_PASSWORD}@postgis/osm
    ports: ["127.0.0.1:3000:3000"]
    depends_on: *imported
    restart: unless-stopped

volumes:
  database:
  state:
