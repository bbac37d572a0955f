#!/bin/sh
# The command of the stand-in for the postgres image. Its arguments go to the server.
set -eu
method=${POSTGRES_HOST_AUTH_METHOD:-scram-sha-256}
echo "${POSTGRES_PASSWORD:-unused}" >/tmp/password
initdb --username postgres --pwfile /tmp/password --auth-host "$method" --auth-local trust --encoding UTF8 --no-sync
printf '%s\n' "unix_socket_directories = '/tmp'" "listen_addresses = '*'" "jit = off" >>"$PGDATA/postgresql.conf"
echo "host all all all $method" >>"$PGDATA/pg_hba.conf"
pg_ctl --wait --options "-c listen_addresses=" start
for file in /docker-entrypoint-initdb.d/*.sql; do
  if [ -e "$file" ]; then psql --host /tmp --username postgres --set ON_ERROR_STOP=1 --file "$file"; fi
done
pg_ctl --wait stop
exec postgres "$@"
