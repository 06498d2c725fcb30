database:
  hostname: postgresql.example.com
  port: 5432
  pool:
    min: 2
    max: 10
