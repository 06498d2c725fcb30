# Every service's config starts from this document.
server:
  timeout: 30
log:
  level: INFO
