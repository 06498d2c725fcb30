server:
  port: 7001
log:
  level: ${mollydb://ms/global?key=log.level|DEBUG}
database:
  url: mongodb://${db.mongodb.database.hostname}:${db.mongodb.database.port}/accounts
greeting: ${i18n.default.greetings}
