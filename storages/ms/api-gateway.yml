server:
  port: 7000
log:
  level: ${mollydb://ms/global?key=log.level|DEBUG}
routes:
  - prefix: /accounts
    target: http://accounts:${mollydb://ms/accounts?key=server.port}
