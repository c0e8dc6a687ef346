# Added to compose.yaml, this builds the database's image for the machine at hand. docs/containers.md explains it.

services:
  postgis:
    image: osmgres-postgis
    build: {context: .., dockerfile: docker/postgis.Dockerfile}
