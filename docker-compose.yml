# Optional: long-lived stores for development. See docs/development.md.
services:
  postgres:
    image: postgres:18
    command: postgres -c max_connections=300
    environment:
      POSTGRES_PASSWORD: setwise
    ports:
      - "127.0.0.1:5432:5432"
    healthcheck:
      test: pg_isready -h 127.0.0.1 -U postgres
      interval: 2s
      retries: 30

  mongo:
    image: mongo:7
    ports:
      - "127.0.0.1:27017:27017"
    healthcheck:
      test: mongosh --quiet --eval "db.runCommand('ping')"
      interval: 2s
      retries: 30

  redis:
    image: redis:7
    ports:
      - "127.0.0.1:6379:6379"
    healthcheck:
      test: redis-cli ping
      interval: 2s
      retries: 30

  mariadb:
    image: mariadb:10.11
    command: mariadbd --max-connections=300
    environment:
      MARIADB_ROOT_PASSWORD: setwise
    ports:
      - "127.0.0.1:3306:3306"
    healthcheck:
      test: healthcheck.sh --connect
      interval: 2s
      retries: 30
