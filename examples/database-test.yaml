apiVersion: baton.dev/v1alpha1
kind: Workflow
metadata:
  name: database-test
spec:
  args:
    migration: create table accounts (name text primary key, cents bigint check (cents >= 0));
    checks: |
      insert into accounts values ('Li', 500);
      do $$ begin
        update accounts set cents = cents - 600;
        raise 'an account was overdrawn';
      exception when check_violation then null;
      end $$;
      select sum(cents) from accounts;
  chain:
    - service: test_migration
  services:
    test_migration:
      params:
        migration: { type: string, path: /in/migration.sql }
        checks: { type: string, path: /in/checks.sql }
      results:
        balance: { type: integer, stdout: true }
      timeout: 5m
      env:
        - { name: PGPASSWORD, value: throwaway }
      container:
        image: docker.io/library/postgres:17
        command: [psql, --host=127.0.0.1, --username=postgres, --quiet, --no-align, --tuples-only]
        args: [--set=ON_ERROR_STOP=1, --file=/in/migration.sql, --file=/in/checks.sql]
      pod:
        initContainers:
          - name: database
            image: docker.io/library/postgres:17
            restartPolicy: Always
            securityContext: { runAsUser: 999 }
            env:
              - { name: POSTGRES_PASSWORD, value: throwaway }
              - { name: PGDATA, value: /tmp/data }
            startupProbe:
              exec: { command: [pg_isready, --host=127.0.0.1] }
              periodSeconds: 1
              timeoutSeconds: 5
              failureThreshold: 120
