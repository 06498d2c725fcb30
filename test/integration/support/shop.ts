import { directory } from '../../support/files.js';
import { serve } from '../../support/server.js';

export const BILLING = `# Billing's own settings.
server:
  port: 7002
db:
  host: \${mollydb://infra/postgres?key=primary.host}
  url: postgres://\${db.host}:5432/billing
  password: correct-horse
  pool:
    min: 2
    max: 10
invoices:
  currency: EUR
  dueDays: 30
  pdf: false
payments:
  provider: sandbox
  retries: 3
`;

export const SECRETS = ['correct-horse', 'battery-staple'];

const FILES = {
  'shop/.mollydb.yml': 'environments: [dev, staging, prod]\nsensitive: ["*password*"]\n',
  'shop/application.yml': 'log:\n  level: INFO\n  format: json\nserver:\n  timeout: 30\ntracing:\n  sample: 1\n',
  'shop/application-dev.yml': 'log:\n  level: DEBUG\n',
  'shop/application-prod.yml': 'tracing:\n  sample: 0.05\n',
  'shop/billing.yml': BILLING,
  'shop/billing-staging.yml': 'db:\n  pool:\n    max: 20\ninvoices:\n  pdf: true\n',
  'shop/billing-prod.yml':
    'db:\n  password: battery-staple\n  pool:\n    max: 40\n  replica: pg-2.internal\npayments:\n  provider: live\n',
  'shop/billing-new-pool.yml': 'mollydb:\n  when: region == eu\n  percent: 25\ndb.pool.max: 80\n',
  'shop/billing.schema.json': '{"properties":{"invoices":{"properties":{"dueDays":{"type":"integer"}}}}}',
  'shop/accounts.yml': 'server:\n  port: 7001\ndb:\n  host: ${mollydb://infra/postgres?key=primary.host}\n',
  'shop/gateway.yml': 'routes:\n  billing: http://billing:${mollydb://shop/billing?key=server.port}\n',
  'shop/catalog.json': '{\n  "pageSize": 24\n}\n',
  'shop/mailer.properties': 'smtp.host=mail.internal\r\nsmtp.port=587\r\n',
  'infra/postgres.yml': 'primary:\n  host: pg-1.internal\n  port: 5432\n',
  'infra/redis.toml': 'host = "redis.internal"\n',
};

const TOKENS = `
- { name: admin, token: admin-token, admin: true }
- { name: release, token: release-token, write: ["mollydb://shop/billing"], read: ["mollydb://*"] }
- { name: reader, token: reader-token, read: ["mollydb://shop/billing*", "mollydb://shop/application*"] }
- { name: service, token: service-token, read: ["mollydb://shop/billing?profiles=prod"] }
`;

/** A server with two storages, three environments and four tokens. Its API calls are the admin's. */
export async function serveShop({ files = {}, ...options } = {}) {
  const storages = directory({ ...FILES, ...files });
  const tokens = `${directory({ 'tokens.yml': TOKENS })}/tokens.yml`;
  const args = ['--storages', storages, '--tokens', tokens];
  const server = await serve({ args, token: 'root-token', ...options });
  return { ...server, storages, tokens, args };
}
