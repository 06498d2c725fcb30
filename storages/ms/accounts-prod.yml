# Layered over accounts.yml for the profile "prod". Try the port 99999: accounts.schema.json keeps it out.
server:
  port: 80
log:
  level: WARN
