import { TLS_PARAMETERS } from '../../tools/postgres-tls.js';
import { remoteKind } from '../remote/kind.js';
import { locateTable } from './place.js';

export const tableKind = remoteKind({
  schemes: ['postgres', 'postgresql'],
  parameters: ['table', 'user', 'password', ...TLS_PARAMETERS],
  transactional: true,
  locate: locateTable,
  load: async () => (await import('./adapter.js')).TableAdapter,
});
