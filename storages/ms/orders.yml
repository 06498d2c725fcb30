server:
  port: 7002
database:
  url: mongodb://${db.mongodb.database.hostname}:${db.mongodb.database.port}/orders
  password: ${db.mongodb.database.password}
workers: 2
