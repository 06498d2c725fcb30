import { remoteKind } from '../remote/kind.js';
import { locateTable } from './place.js';

export const tableKind = remoteKind({
  schemes: ['postgres', 'postgresql'],
  parameters: ['table', 'sslmode', 'user', 'password'],
  transactional: true,
  locate: locateTable,
  load: async () => (await import('./adapter.js')).TableAdapter,
});
