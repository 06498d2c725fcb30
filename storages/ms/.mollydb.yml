# The server keeps a config for each service in each of these, and refuses a write that would break one.
environments: [dev, staging, prod]
sensitive: ["*password*"]
