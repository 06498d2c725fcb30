# The URL in accounts.yml reads this name, so it differs in staging too.
database:
  name: accounts-staging
