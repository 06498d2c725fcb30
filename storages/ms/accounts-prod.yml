# Layered over accounts.yml for the profile "prod".
server:
  port: 80
log:
  level: WARN
