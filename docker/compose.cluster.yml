# Three nodes on one PostgreSQL, at ports 9091 to 9093. Stop any of them, and the service still hears of each edit.
# MOLLYDB_TOKEN=… POSTGRES_PASSWORD=… docker compose -f docker/compose.cluster.yml up --build
x-node: &node
  build: ..
  command: [serve, --storages, /var/mollydb/data, --hooks, /etc/mollydb/hooks]
  environment:
    MOLLYDB_DATABASE: postgres://mollydb@postgres/mollydb
    MOLLYDB_TOKEN: ${MOLLYDB_TOKEN:?choose an admin token}
    PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password}
  volumes:
    - ./example/storages:/var/mollydb/data:ro
    - ./example/hooks:/etc/mollydb/hooks:ro
  depends_on: [postgres]
  restart: unless-stopped

services:
  node1: { <<: *node, ports: ["127.0.0.1:9091:9090"] }
  node2: { <<: *node, ports: ["127.0.0.1:9092:9090"] }
  node3: { <<: *node, ports: ["127.0.0.1:9093:9090"] }

  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: mollydb
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password}
    volumes:
      - journal:/var/lib/postgresql/data

  service:
    extends: { file: compose.yml, service: service }

volumes:
  journal:
