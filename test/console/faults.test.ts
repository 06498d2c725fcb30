import { expect, test } from 'vitest';
import { faultsOf } from '../../console/parts/faults.js';
import { sharedServer } from '../support/shared-server.js';

const server = sharedServer();

test('a fault that the server words anew for each config is shown once, with those configs', async () => {
  const { name } = await server.storage({
    '.mollydb.yml': 'environments: [dev, prod]\n',
    'application.yml': 'workers: 99\n',
    'app.yml': 'k: 1\n',
    'app.schema.json': '{"properties":{"workers":{"maximum":10}}}',
  });
  const { problems } = await server.query('{problems{severity code message storage file line column key config}}');
  expect(new Set(problems.map(({ message }) => message)).size).toBeGreaterThan(1);
  expect(faultsOf(problems)).toMatchObject([
    {
      message: expect.not.stringContaining('profiles='),
      configs: ['dev', 'prod'].map((profiles) => `mollydb://${name}/app?profiles=${profiles}`),
    },
  ]);
});
