# One request a revision, with all that changed in the services' documents, through references too.
uri: http://localhost:3000/services
path: mollydb://ms
format: REVISION
retryRefused: true
