# Optional: long-lived stores for development, in the versions that scripts/stores pins. See docs/development.md.
services:
  postgres:
    image: postgres:18.6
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
    image: mongo:8.0.23
    command: mongod --replSet=setwise --setParameter=enableTestCommands=1
    ports:
      - "127.0.0.1:27017:27017"
    healthcheck:
      # The first check makes it a replica set of one member.
      test: >
        mongosh --quiet --eval "
        try { rs.status() } catch { rs.initiate({ _id: 'setwise', members: [{ _id: 0, host: '127.0.0.1:27017' }] }) };
        quit(db.hello().isWritablePrimary ? 0 : 1)"
      interval: 2s
      retries: 30

  redis:
    image: redis:7.4.7
    ports:
      - "127.0.0.1:6379:6379"
    healthcheck:
      test: redis-cli ping
      interval: 2s
      retries: 30

  mysql:
    image: mysql:8.4.2
    command: mysqld --max-connections=300
    environment:
      MYSQL_ROOT_PASSWORD: setwise
    ports:
      - "127.0.0.1:3306:3306"
    healthcheck:
      test: mysqladmin ping -h 127.0.0.1
      interval: 2s
      retries: 30

  mariadb:
    image: mariadb:10.11
    command: mariadbd --max-connections=300
    environment:
      MARIADB_ROOT_PASSWORD: setwise
    ports:
      - "127.0.0.1:3307:3306"
    healthcheck:
      test: healthcheck.sh --connect
      interval: 2s
      retries: 30
