# One request a revision, with all that changed in the services' production configs, through references too.
uri: http://localhost:3000/services
path: mollydb://ms/*?profiles=prod
format: REVISION
retryRefused: true
