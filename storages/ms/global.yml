log:
  level: INFO
