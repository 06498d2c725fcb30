import { paginateGetParametersByPath, SSMClient } from '@aws-sdk/client-ssm';
import { CoreV1Api, KubeConfig, Watch } from '@kubernetes/client-node';
import Consul from 'consul';
import createVault from 'node-vault';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { directory } from '../support/files.js';
import { until } from '../support/wait.js';
import { inConsul } from './support/sources/consul.js';
import { inKubernetes } from './support/sources/kubernetes.js';
import { inSsm, KEYS, REGION } from './support/sources/ssm.js';
import { APP_ROLE, inVault, POD_ROLE } from './support/sources/vault.js';

// Each fake must satisfy that system's own client. The clients get every address and credential from here.
beforeEach(() => {
  for (const name of Object.keys(process.env))
    if (/^(?:AWS|VAULT|CONSUL)_|_proxy$/i.test(name)) vi.stubEnv(name, undefined);
  const nothing = `${directory()}/nothing`;
  vi.stubEnv('AWS_EC2_METADATA_DISABLED', 'true');
  vi.stubEnv('AWS_CONFIG_FILE', nothing);
  vi.stubEnv('AWS_SHARED_CREDENTIALS_FILE', nothing);
  return () => vi.unstubAllEnvs();
});

test('consul reads the fake of Consul, and blocks on it', async () => {
  const place = await inConsul({ 'db/host': 'a' });
  const { kv } = new Consul({ host: '127.0.0.1', port: place.gate.port() });
  const get = (key, more) => kv.get({ key, recurse: true, token: place.secrets[0], ...more });
  const [row] = await get('app/');
  expect(row).toMatchObject({ Key: 'app/db/host', Value: 'a' });
  expect(await get('nowhere/')).toBeFalsy();
  await expect(get('app/', { token: 'wrong' })).rejects.toThrow('ACL not found');
  const blocked = get('app/', { index: `${row.ModifyIndex}`, wait: '60s' });
  await until('the query to block', () => place.watchers() === 1);
  place.change({ 'db/host': 'b' });
  expect(await blocked).toMatchObject([{ Value: 'b' }]);
});

test('node-vault logs in to the fake of Vault, and reads both engines', async () => {
  const place = await inVault({ db: 'a', gone: null, 'team/x': 'b' });
  // Node's HTTP server takes no LIST, so the client uses the other spelling.
  const vault = createVault({ endpoint: place.origin, token: 'wrong', noCustomHTTPVerbs: true });
  await expect(vault.read('secret/data/app/db')).rejects.toThrow('permission denied');
  for (const logIn of [
    () => vault.approleLogin(APP_ROLE),
    () => vault.kubernetesLogin({ ...POD_ROLE, kubernetesPath: 'kubernetes' }),
  ]) {
    vault.token = (await logIn()).auth.client_token;
    expect((await vault.tokenLookupSelf()).data.renewable).toBe(true);
  }
  expect((await vault.tokenRenewSelf()).auth.lease_duration).toBe(3600);
  expect((await vault.list('secret/metadata/app')).data.keys).toEqual(['db', 'gone', 'team/']);
  expect((await vault.read('secret/data/app/db')).data.data).toEqual({ text: 'a' });
  expect((await vault.read('old/kv/app/db')).data).toEqual({ text: 'a' });
  await expect(vault.read('secret/data/app/gone')).rejects.toMatchObject({ response: { statusCode: 404 } });
  place.sealed = true;
  await expect(vault.read('secret/data/app/db')).rejects.toThrow('sealed');
});

test("Kubernetes' client pages through the fake, and watches it", async () => {
  const place = await inKubernetes({});
  for (const name of ['a', 'b', 'c']) place.put('configmaps', name, { data: { name } }, { app: 'shop' });
  place.put('secrets', 'db', { data: { password: 'cA==' } });
  const config = new KubeConfig();
  config.loadFromClusterAndUser(
    { name: 'fake', server: place.origin, skipTLSVerify: true },
    { name: 'test', token: place.token },
  );
  const api = config.makeApiClient(CoreV1Api);
  const query = { namespace: 'shop', limit: 2, labelSelector: 'app=shop' };
  const first = await api.listNamespacedConfigMap(query);
  const second = await api.listNamespacedConfigMap({ ...query, _continue: first.metadata._continue });
  expect([...first.items, ...second.items].map(({ data }) => data.name)).toEqual(['a', 'b', 'c']);
  expect((await api.listNamespacedSecret({ namespace: 'shop' })).items[0].data).toEqual({ password: 'cA==' });
  const heard = [];
  const from = { resourceVersion: first.metadata.resourceVersion };
  const note = (type, object) => heard.push([type, object.code ?? object.metadata.name]);
  await new Watch(config).watch('/api/v1/namespaces/shop/configmaps', from, note, () => {});
  place.put('configmaps', 'b', null);
  place.expire();
  await until('two events', () => heard.length === 2);
  expect(heard).toEqual([
    ['DELETED', 'b'],
    ['ERROR', 410],
  ]);
});

test("AWS's client signs for the fake of SSM, and reads past its empty page and throttling", async () => {
  const place = await inSsm({ 'db/host': 'a', 'db/password': { secure: 'p' } });
  async function values(credentials) {
    const client = new SSMClient({ endpoint: place.origin, region: REGION, credentials, defaultsMode: 'standard' });
    onTestFinished(() => client.destroy());
    const pages = [];
    const input = { Path: '/app', Recursive: true, WithDecryption: true };
    for await (const { Parameters } of paginateGetParametersByPath({ client }, input))
      pages.push(Parameters.map(({ Value }) => Value));
    return pages;
  }
  place.throttles = 1;
  expect(await values({ ...KEYS })).toEqual([[], ['a', 'p']]);
  await expect(values({ ...KEYS, secretAccessKey: 'wrong' })).rejects.toMatchObject({
    name: 'InvalidSignatureException',
  });
});
