# Change the port and save: both services in ms/ read it, so their database URLs change too.
database:
  hostname: mongodb.example.com
  port: 27017
  password: !sensitive example-only
