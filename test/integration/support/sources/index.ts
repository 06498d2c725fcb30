import { inConsul } from './consul.js';
import { inEtcd } from './etcd.js';
import { inKubernetes } from './kubernetes.js';
import { inSsm } from './ssm.js';
import { inVault } from './vault.js';
import { atUrl } from './web.js';

// Places as in ../places.ts, but read-only. One that can't hold any file under its own name has
// `serves(file, text)`, which answers the name and text that it is served with, or nothing.

export const KEY_VALUE_SOURCES = [
  ['etcd', (files) => inEtcd(files)],
  ['Consul', inConsul],
  ['SSM', inSsm],
];
export const TREE_SOURCES = [...KEY_VALUE_SOURCES, ['Vault', inVault], ['Kubernetes', (files) => inKubernetes(files)]];
export const SOURCES = [['a URL', atUrl], ...TREE_SOURCES];
