# Layered over every service for the profile "dev".
log:
  level: DEBUG
