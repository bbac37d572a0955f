apiVersion: baton.dev/v1alpha1
kind: Library
metadata:
  name: export
spec:
  services:
    export:
      params:
        database: { type: string }
        day: { type: string, default: "@timestamp(run.createdAt).format('%Y-%m-%d')" }
      returns: [tables, checksums]
      defaults:
        retry: { limit: 3 }
        timeout: 1h
        env:
          - name: PGPASSWORD
            valueFrom:
              secretKeyRef: { name: shop-db, key: password, optional: true }
      chain:
        - service: list_tables
        - args:
            dumps: "@tables.map(name, {'table': name, 'file': day + '-' + name.replace('/', '_') + '.sql'})"
        - service: dump_table
          forEach: { item: dump, in: "@dumps" }
          with: { table: "@dump.table", file: "@dump.file" }
          maxParallel: 4
          failFast: false
        - service: checksum
          with: { files: "@dumps.map(dump, dump.file)" }
    list_tables:
      params:
        database: { type: string }
      results:
        tables: { type: array, stdout: true }
      container:
        image: docker.io/library/postgres:17
        command: [psql, --no-align, --tuples-only, --dbname, { $from: database }, --command]
        args:
          - >-
            select coalesce(json_agg(quote_ident(tablename) order by tablename), '[]')
            from pg_tables where schemaname = 'public'
    dump_table:
      params:
        database: { type: string }
        table: { type: string }
        file: { type: string }
      container:
        image: docker.io/library/postgres:17
        workingDir: /workspace
        command: [pg_dump, --dbname, { $from: database }, --table, { $from: table }, --file, { $from: file }]
    checksum:
      params:
        files: { type: array, items: string }
      results:
        checksums: { type: string, stdout: true }
      container:
        image: docker.io/library/busybox:1.37
        workingDir: /workspace
        command: [sha256sum, --, { $from: files }]
