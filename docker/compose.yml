# Run `docker compose -f docker/compose.yml up --build`, then edit docker/example/storages/shop/app.yml.
# The service prints each change. The admin token is in mollydb's output, on the first start.
services:
  mollydb:
    build: ..
    image: mollydb
    command: [serve, --storages, /var/mollydb/data, --hooks, /etc/mollydb/hooks]
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./example/storages:/var/mollydb/data:ro
      - ./example/hooks:/etc/mollydb/hooks:ro
      - state:/var/lib/mollydb

  service:
    image: node:26-slim
    user: node
    command: [node, /app/receiver.mjs, "3000", 0.0.0.0]
    volumes:
      - ../hooks/receiver.mjs:/app/receiver.mjs:ro

volumes:
  state:
