# Every service's config starts from this document.
server:
  shutdown: graceful
  timeout: 30
