import { type Definition, type RemoteKind, remoteKind } from '../remote/kind.js';
import { locateFile, locateMount, locateNamespace, locateParameters, locatePrefix } from './places.js';

const source = <Place>(definition: Omit<Definition<Place>, 'transactional'>): RemoteKind =>
  remoteKind({ ...definition, transactional: true, readOnly: true });

/** The read-only kinds, whose values live in another system. */
export const SOURCE_KINDS: readonly RemoteKind[] = [
  source({
    schemes: ['https', 'http'],
    parameters: 'any',
    locate: locateFile,
    load: async () => (await import('./url.js')).UrlSource,
  }),
  source({
    schemes: ['etcd+https', 'etcd+http'],
    watches: true,
    locate: locatePrefix,
    load: async () => (await import('./etcd.js')).EtcdSource,
  }),
  source({
    schemes: ['consul+https', 'consul+http'],
    watches: true,
    locate: (url) => locatePrefix(url, 'TOKEN'),
    load: async () => (await import('./consul.js')).ConsulSource,
  }),
  source({
    schemes: ['vault+https', 'vault+http'],
    watches: true,
    locate: locateMount,
    load: async () => (await import('./vault.js')).VaultSource,
  }),
  source({
    schemes: ['kubernetes'],
    parameters: ['labels'],
    watches: true,
    locate: locateNamespace,
    load: async () => (await import('./kubernetes.js')).KubernetesSource,
  }),
  source({
    schemes: ['ssm'],
    parameters: ['endpoint'],
    locate: locateParameters,
    load: async () => (await import('./ssm.js')).SsmSource,
  }),
];
