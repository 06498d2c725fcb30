# Change the port and save: ms/accounts reads it, so its database URL changes too.
database:
  hostname: mongodb.example.com
  port: 27017
  credentials:
    username: shop
    password: !sensitive example-only
