# PostgreSQL with PostGIS, for amd64 and arm64. The import creates the extensions.
FROM docker.io/library/postgres:15-bookworm
RUN apt-get update \
    && apt-get install -y --no-install-recommends postgresql-15-postgis-3 postgresql-15-postgis-3-scripts \
    && apt-get clean && rm -rf /var/lib/apt/lists/*
