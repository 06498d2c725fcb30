server:
  port: 7001
database:
  name: accounts
  url: mongodb://${db.mongodb.database.hostname}:${db.mongodb.database.port}/${database.name}
  password: ${db.mongodb.database.password}
