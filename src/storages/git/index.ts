import { remoteKind } from '../remote/kind.js';
import { locateInRepository } from './place.js';

export const gitKind = remoteKind({
  schemes: ['git+https', 'git+http', 'git+ssh', 'git+file'],
  transactional: true,
  locate: locateInRepository,
  load: async () => (await import('./adapter.js')).GitAdapter,
});
