import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';
import { Site } from '../../src/storages/remote/site.js';
import { parseRemoteUrl } from '../../src/storages/remote/url.js';
import { KubernetesSource } from '../../src/storages/sources/kubernetes.js';
import { createHostGuard } from '../../src/tools/host-guard.js';
import { directory, writeFiles } from '../support/files.js';
import { until } from '../support/wait.js';
import { startProxy } from '../tools/proxy.js';
import { certificate } from './support/programs.js';
import { inConsul } from './support/sources/consul.js';
import { base64, inEtcd } from './support/sources/etcd.js';
import { KEY_VALUE_SOURCES, SOURCES } from './support/sources/index.js';
import { inKubernetes } from './support/sources/kubernetes.js';
import { inSsm, REGION, ROLE } from './support/sources/ssm.js';
import { APP_ROLE, inVault, POD_ROLE } from './support/sources/vault.js';
import { atUrl, startWeb } from './support/sources/web.js';
import { contents, credentials, open, PINNED_HOST, refusal, withParameter } from './support/storage.js';

const FILES = { 'api.yml': 'port: 1\n' };

const documents = async (storage) =>
  Object.fromEntries(Object.entries(await contents(storage)).map(([file, text]) => [file, JSON.parse(text)]));

/** Opens a storage that counts the times that it asks to be listed. */
function watched(place) {
  const storage = Object.assign(open(place), { events: 0 });
  storage.watch(() => storage.events++);
  return Object.assign(storage, { hears: (count) => until(`event ${count}`, () => storage.events >= count) });
}

/** Answers a function that moves on the clock which the sources and the fakes time their logins by. */
function movableClock() {
  const now = performance.now.bind(performance);
  let aheadMs = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + aheadMs);
  onTestFinished(() => clock.mockRestore());
  return (seconds) => {
    aheadMs += seconds * 1000;
  };
}

describe.each(KEY_VALUE_SOURCES)('%s', (_, create) => {
  test('gathers the keys under its prefix, and not those of a longer name', async () => {
    const place = await create({ 'pg/primary/host': 'a', 'pg/port': '5432', '.mollydb.yml': '{}' });
    await place.change({ 'pg/other': 'x' }, (place.prefix ?? (place.accounts ? '/app/' : 'app/')).replace(/\/$/, '2/'));
    expect(await documents(open(place))).toEqual({
      'pg.json': { port: '5432', primary: { host: 'a' } },
      '.mollydb.yml': {},
    });
  });

  test('is empty, and not missing, when its last key has gone', async () => {
    const place = await create(FILES);
    await place.change({ 'api.yml': null });
    expect(await contents(open(place))).toEqual({});
  });
});

describe.each(SOURCES.filter(([kind]) => kind !== 'etcd'))('%s', (_, create) => {
  test('follows no redirect', async () => {
    const [place, other] = [await create(FILES), await startWeb(({ send }) => send(200))];
    place.intercept = ({ send, target }) => send(307, '', { location: other.origin + target });
    await refusal(open(place).list(), 'UNAVAILABLE', /redirects/);
    expect(other.requests).toEqual([]);
  });

  test.each([
    [200, '<html>Log in</html>'],
    [404, '<html>No such site</html>'],
  ])("takes another server's %i for an outage, at any step", async (status, page) => {
    const place = await create({ ...FILES, 'a.yml': '', 'b.yml': '' });
    const storage = open(place);
    await storage.list();
    const before = place.requests.length;
    await storage.list();
    for (let step = place.requests.length - before; step > 0; step--) {
      let count = 0;
      place.intercept = ({ send }) => ++count === step && send(status, page, { 'content-type': 'text/html' });
      await expect(storage.list()).rejects.toThrow();
    }
  });
});

describe('a URL', () => {
  test('is asked for with its ETag, and with its own query as it was written', async () => {
    const place = await atUrl({ configs: 'a: 1\n' });
    const storage = open({
      ...place,
      path: `${place.origin}/configs?sig=a%2Bb+c&file=eu/app.yml&user=x&credentials=test`,
    });
    expect([await contents(storage), await contents(storage)]).toEqual(Array(2).fill({ 'eu/app.yml': 'a: 1\n' }));
    expect(place.requests.map(({ target, response }) => `${target} ${response.statusCode}`)).toEqual([
      '/configs?sig=a%2Bb+c&user=x 200',
      '/configs?sig=a%2Bb+c&user=x 304',
    ]);
  });

  test('does not believe the ETag of a file that changed within the second', async () => {
    let content = 'a: 1';
    const now = new Date().toUTCString();
    const web = await startWeb(({ headers, send }) =>
      send(headers['if-none-match'] ? 304 : 200, content, { etag: '"same"', date: now, 'last-modified': now }),
    );
    const storage = open({ path: `${web.origin}/a.yml` });
    await storage.list();
    content = 'a: 2';
    expect(await contents(storage)).toEqual({ 'a.yml': 'a: 2' });
  });

  test('that is missing, cut short or too large is never served in part', async () => {
    const place = await atUrl({ 'api.yml': `a: ${'x'.repeat(500_000)}` });
    await refusal(open({ ...place, path: place.missing }).list(), 'NOT_FOUND', /404 for nowhere/);
    const storage = open(place, { limits: { ...DEFAULT_LIMITS, fileBytes: 100 } });
    await storage.list();
    await refusal(storage.read('api.yml'), 'LIMIT_EXCEEDED');
    place.intercept = ({ response }) => {
      response.writeHead(200, { 'content-length': 99 }).write('a: 1', () => response.destroy());
      return true;
    };
    await refusal(open(place).list(), 'UNAVAILABLE');
  });

  test("checks the certificate against the set's CA and shows its own, through a proxy too", async () => {
    const [tls, own] = [certificate(PINNED_HOST), certificate('client.test')];
    const web = await startWeb(({ send }) => send(200, 'a: 1'), { ...tls, ca: own.cert, requestCert: true });
    const ORIGIN = `https://${PINNED_HOST}:${web.gate.port()}`;
    const opened = (CA, proxy) =>
      open(
        {
          path: `${ORIGIN}/a.yml?credentials=test`,
          environment: credentials({ ORIGIN, CA, CERT: own.cert, KEY: own.key }),
        },
        { proxy },
      );
    for (const proxy of [undefined, (await startProxy()).url]) {
      expect(await contents(opened(tls.cert, proxy))).toEqual({ 'a.yml': 'a: 1' });
      await refusal(opened(own.cert, proxy).list(), 'UNAVAILABLE', /certificate/);
    }
  });
});

describe('etcd', () => {
  test.each(['/', ''])('reads pages of keys that start with %j, and hears of a change', async (slash) => {
    const keys = Object.fromEntries(Array.from({ length: 1100 }, (_, i) => [`k${i}`, `${i}`]));
    const place = await inEtcd(Object.fromEntries(Object.entries(keys).map(([key, i]) => [`big/${key}`, i])), slash);
    const storage = watched(place);
    expect(await documents(storage)).toEqual({ 'big.json': keys });
    await place.change({ 'big/k1': null });
    await storage.hears(1);
  });

  test('lists again when its watch starts before a compaction', async () => {
    const place = await inEtcd(FILES);
    const said = [];
    // Holds each watch back until its revision has been compacted, with no change under the prefix.
    const front = await startWeb(async ({ target, headers: { authorization = '' }, body, response }) => {
      if (target === '/v3/watch') {
        await place.change({ a: '1' }, 'elsewhere/');
        const { header } = await place.change({ a: '2' }, 'elsewhere/');
        await place.etcd.call('kv/compaction', { revision: header.revision }).catch(() => undefined);
      }
      const headers = authorization ? { authorization } : {};
      const reply = await fetch(`http://127.0.0.1:${place.gate.port()}${target}`, { method: 'POST', headers, body });
      const onward = new WritableStream({
        write: (chunk) => void (said.push(`${Buffer.from(chunk)}`) && response.write(chunk)),
      });
      await reply.body.pipeTo(onward).catch(() => undefined);
      response.end();
    });
    const moved = JSON.stringify(place).replaceAll(`:${place.gate.port()}`, `:${front.gate.port()}`);
    const storage = watched(JSON.parse(moved));
    await storage.list();
    await storage.hears(1);
    expect(said.join('')).toMatch(/"created":true[\s\S]*"compact_revision"/);
  });

  test('logs in again when its token has lapsed', async () => {
    const place = await inEtcd(FILES);
    const storage = open(place);
    await storage.list();
    await place.etcd.lapseTokens();
    expect(await contents(storage)).toEqual(FILES);
  });

  test('works with a role for the prefix alone, whose loss is no deletion', async () => {
    const place = await inEtcd(FILES);
    const { call } = place.etcd;
    const range = { key: base64(place.prefix), range_end: base64(place.prefix.replace(/\/$/, '0')) };
    await call('auth/role/add', { name: 'reader' });
    await call('auth/role/grant', { name: 'reader', perm: { permType: 'READ', ...range } });
    await call('auth/user/add', { name: 'reader', password: 'made-up' });
    await call('auth/user/grant', { user: 'reader', role: 'reader' });
    const environment = { ...place.environment, ...credentials({ USER: 'reader', PASSWORD: 'made-up' }) };
    const storage = open({ ...place, environment });
    expect(await contents(storage)).toEqual(FILES);
    await call('auth/role/revoke', { role: 'reader', ...range });
    await refusal(storage.list(), 'UNAVAILABLE', /permission denied/);
  });
});

describe('Consul', () => {
  test('blocks again after a reply with no change, and follows an index that goes backwards or is zero', async () => {
    const place = await inConsul(FILES);
    const storage = watched(place);
    const blocked = () => until('a blocking query', () => place.watchers() === 1);
    await storage.list();
    await blocked();
    place.change({}, 'app/', 11);
    await blocked();
    expect(storage.events).toBe(0);
    for (const [count, index] of [3, 0, 2].entries()) {
      place.change({ 'api.yml': `${index}` }, 'app/', index);
      await storage.hears(count + 1);
      expect(await contents(storage)).toEqual({ 'api.yml': `${index}` });
      await blocked();
    }
  });

  test('does not take keys that its ACLs hide for deleted', async () => {
    const place = await inConsul({ ...FILES, 'db/host': 'a' });
    await refusal(open({ path: place.path.replace(/\?.*/, '') }).list(), 'UNAVAILABLE', /needs a TOKEN/);
    place.denied = 'app/db/host';
    await refusal(open(place).list(), 'UNAVAILABLE', /every key under the prefix/);
  });

  test('asks nothing while the file of its token is empty, and follows that file', async () => {
    const place = await inConsul(FILES);
    const own = directory({ token: '' });
    const environment = { ...place.environment, ...credentials({ TOKEN: '', TOKEN_FILE: `${own}/token` }) };
    const storage = open({ ...place, environment });
    await refusal(storage.list(), 'UNAVAILABLE', /TOKEN is empty/);
    expect(place.requests).toEqual([]);
    writeFiles(own, { token: `${place.secrets[0]}\n` });
    expect(await contents(storage)).toEqual(FILES);
  });
});

describe('Vault', () => {
  const asked = (place, route) => place.requests.filter(({ target }) => target.endsWith(route));
  const loggingIn = (place, fields) => ({ ...place, environment: credentials({ ORIGIN: place.ORIGIN, ...fields }) });
  const byAppRole = (place) => loggingIn(place, { ROLE_ID: APP_ROLE.role_id, SECRET_ID: APP_ROLE.secret_id });

  test.each(['secret', 'old/kv'])('serves the secrets of %s with their digits, and no deleted one', async (mount) => {
    const place = await inVault({ gone: null });
    const secret = '{"id":12345678901234567890,"data":{"a":"b"}}';
    place.put('team #1/billing', secret);
    place.put('.mollydb', '{"strict":true}');
    const storage = open({ ...place, path: place.path.replace('/secret/', `/${mount}/`) });
    expect(await contents(storage)).toEqual({ 'team #1/billing.json': secret, '.mollydb.yml': '{"strict":true}' });
    expect((await storage.list()).files.get('team #1/billing.json')).toMatchObject({ literal: true, sensitive: true });
  });

  test('reads nothing from an engine that makes secrets', async () => {
    const place = await inVault({});
    await refusal(
      open({ ...place, path: place.path.replace('secret/app', 'database/creds') }).list(),
      'BAD_INPUT',
      /KV/,
    );
    expect(place.requests.filter(({ target }) => target.startsWith('/v1/database'))).toEqual([]);
  });

  test('tells a secret that it may not read from a seal, and from a token that lapses midway', async () => {
    const place = await inVault({ a: '1', 'team/b': '2' });
    const storage = open(place);
    for (const [denied, path] of [
      ['app/a', 'a.json'],
      ['app/team/', 'team'],
    ]) {
      place.denied = denied;
      expect((await storage.list()).unreadable).toMatchObject([{ path }]);
    }
    Object.assign(place, { denied: undefined, sealed: true });
    await refusal(storage.list(), 'UNAVAILABLE', /sealed/);
    place.sealed = false;
    place.intercept = ({ target }) => void (target.endsWith('team/b') && place.tokens.clear());
    await refusal(storage.list(), 'UNAVAILABLE', /refused the login/);
  });

  test('logs in once by AppRole or as a pod, and again when the token is revoked', async () => {
    const place = await inVault({ a: '1' });
    const JWT_FILE = `${directory({ token: `${POD_ROLE.jwt}\n` })}/token`;
    for (const storage of [open(byAppRole(place)), open(loggingIn(place, { ROLE: POD_ROLE.role, JWT_FILE }))]) {
      place.requests.length = 0;
      await storage.list();
      await storage.list();
      place.tokens.clear();
      expect(await documents(storage)).toEqual({ 'a.json': { text: '1' } });
      expect(asked(place, '/login')).toHaveLength(2);
    }
    await refusal(open(loggingIn(place, { ROLE_ID: 'wrong' })).list(), 'UNAVAILABLE', /refused the login/);
    await refusal(open(loggingIn(place, {})).list(), 'BAD_INPUT', /TEST_TOKEN, or ROLE_ID/);
  });

  test('renews a token with no poll, and logs in anew once it is granted too little', async () => {
    const place = await inVault({ a: '1' });
    Object.assign(place, { loginSeconds: 3, renewalSeconds: 2 });
    const storage = watched(byAppRole(place));
    const counts = () => ['/login', '/renew-self'].map((route) => asked(place, route).length);
    await storage.list();
    await storage.hears(1);
    await storage.list();
    expect(counts()).toEqual([1, 1]);
    place.renewalSeconds = 1;
    await storage.hears(2);
    await storage.list();
    expect(counts()).toEqual([2, 2]);
  });

  test('logs in anew when a renewal is refused with a 500', async () => {
    const [place, pass] = [await inVault({ a: '1' }), movableClock()];
    const storage = open(byAppRole(place));
    await storage.list();
    place.intercept = ({ target, send }) => target.endsWith('/renew-self') && send(500, { errors: ['not renewing'] });
    pass(2000);
    expect(await documents(storage)).toEqual({ 'a.json': { text: '1' } });
    expect(asked(place, '/login')).toHaveLength(2);
  });

  test('uses a token to its end when its secret id is spent', async () => {
    const [place, pass] = [await inVault({ a: '1' }), movableClock()];
    const storage = open(byAppRole(place));
    await storage.list();
    place.intercept = ({ target, send }) => target.endsWith('/login') && send(400, { errors: ['invalid secret id'] });
    place.renewalSeconds = 1600;
    pass(2000);
    for (const _ of [1, 2]) expect(await documents(storage)).toEqual({ 'a.json': { text: '1' } });
    expect(asked(place, '/login')).toHaveLength(2);
    pass(1600);
    await refusal(storage.list(), 'UNAVAILABLE', /invalid secret id/);
  });

  test('takes up a new token from its file', async () => {
    const place = await inVault({ a: '1' });
    const own = directory();
    const storage = open(loggingIn(place, { TOKEN_FILE: `${own}/token` }));
    for (const token of ['first-token', 'second-token']) {
      place.tokens.clear();
      place.grant(token, 3600);
      writeFiles(own, { token });
      expect(await documents(storage)).toEqual({ 'a.json': { text: '1' } });
    }
  });

  test("renews the set's own token", async () => {
    const place = await inVault({ a: '1' });
    place.grant(place.secrets[0], 2);
    const storage = watched(place);
    await storage.list();
    await storage.hears(1);
    await storage.list();
    expect(asked(place, '/renew-self')).toHaveLength(1);
  });
});

describe('Kubernetes', () => {
  test('serves what its labels pick, over several pages, with Secrets sensitive', async () => {
    const place = await inKubernetes({});
    const ours = { app: 'shop' };
    for (const name of ['a', 'b']) place.put('configmaps', name, {}, ours);
    place.put('configmaps', 'web', { data: { 'db.host': 'h' }, binaryData: { logo: '/w==' } }, ours);
    place.put('configmaps', 'other', { data: { a: '1' } });
    place.put('secrets', 'db', { data: { password: base64('é'), 'more.json': base64('{}') } }, ours);
    place.put('secrets', 'chart', { type: 'helm.sh/release.v1', data: { release: base64('x') } }, ours);
    const storage = open({ ...place, path: withParameter(place.path, 'labels=app=shop') });
    expect(await documents(storage)).toEqual({
      'configmaps/web.json': { db: { host: 'h' } },
      'secrets/db.json': { password: 'é' },
      'secrets/db/more.json': {},
    });
    const { files, skipped } = await storage.list();
    expect(
      [...files]
        .filter(([, { sensitive }]) => sensitive)
        .map(([file]) => file)
        .sort(),
    ).toEqual(['secrets/db.json', 'secrets/db/more.json']);
    expect(skipped).toMatchObject([{ path: 'configmaps/web/logo' }]);
    place.intercept = ({ url, send }) => url.searchParams.has('continue') && send(410, { message: 'Expired' });
    await refusal(storage.list(), 'UNAVAILABLE', /410: Expired/);
  });

  test('hears of a change, of a watch that ends with 410, and of one that is cut', async () => {
    const place = await inKubernetes(FILES);
    const storage = watched(place);
    for (const [count, act] of [() => place.put('secrets', 'a', {}), place.expire, place.gate.start].entries()) {
      await until('no watch', () => place.watchers() === 0);
      await storage.list();
      await until('both watches', () => place.watchers() === 2);
      await act();
      await storage.hears(count + 1);
    }
  });

  test('needs no right to Secrets once they are excluded', async () => {
    const place = Object.assign(await inKubernetes(FILES), { denied: 'secrets' });
    await refusal(open(place).list(), 'UNAVAILABLE', /secrets is forbidden/);
    expect((await open(place, { wantsFolder: (folder) => folder !== 'secrets' }).list()).files.size).toBe(1);
  });

  test("uses the pod's account as it rotates, past the proxy, and says when there is no pod", async () => {
    await refusal(open({ path: 'kubernetes://shop' }).list(), 'BAD_INPUT', /not in a pod/);
    const tls = certificate(PINNED_HOST);
    const [place, proxy] = [await inKubernetes(FILES, tls), await startProxy()];
    const site = new Site(parseRemoteUrl('kubernetes://shop'), {
      environment: { KUBERNETES_SERVICE_HOST: PINNED_HOST, KUBERNETES_SERVICE_PORT: `${place.gate.port()}` },
      hosts: createHostGuard([], async () => ['127.0.0.1']),
      proxy: proxy.url,
      limits: DEFAULT_LIMITS,
      wantsFile: () => true,
      wantsFolder: () => true,
    });
    const accountDirectory = directory({ 'ca.crt': tls.cert });
    const source = Object.assign(new KubernetesSource(site, 'shop'), { accountDirectory });
    onTestFinished(() => source.close());
    for (const token of ['first-token', 'second-token']) {
      place.token = token;
      writeFiles(accountDirectory, { token });
      expect((await source.list()).files.size).toBe(1);
    }
    expect(proxy.asked).toEqual([]);
  });
});

describe('SSM', () => {
  test('reads past empty pages and throttling, and marks the secure keys', async () => {
    const many = Object.fromEntries(Array.from({ length: 25 }, (_, i) => [`many/k${i}`, 'x']));
    const place = await inSsm({ ...many, 'db/host': 'h', 'db/login/password': { secure: 'p' } });
    place.throttles = 2;
    const storage = open(place);
    const found = await documents(storage);
    expect([found['db.json'], Object.keys(found['many.json']).length]).toEqual([
      { host: 'h', login: { password: 'p' } },
      25,
    ]);
    const before = (await storage.list()).files.get('db.json');
    expect(before.sensitive).toEqual(['login.password']);
    place.change({ 'db/host': { secure: 'h' } });
    expect((await storage.list()).files.get('db.json').stamp).not.toBe(before.stamp);
    place.intercept = ({ send }) => send(200, { Parameters: [], NextToken: 'again' });
    await refusal(storage.list(), 'UNAVAILABLE', /never end/);
  });

  test('signs nothing for an endpoint that the set does not name', async () => {
    const place = await inSsm(FILES);
    const environment = { ...place.environment, ...credentials({ ORIGIN: `ssm://${REGION}` }) };
    await refusal(open({ ...place, environment }).list(), 'FORBIDDEN', new RegExp(`ORIGIN=${place.ORIGIN} `));
    expect(place.gate.connections).toBe(0);
  });

  test('uses its keys to their end while STS gives no new ones', async () => {
    const [place, pass] = [await inSsm(FILES), movableClock()];
    const set = { ORIGIN: place.ORIGIN, STS_ENDPOINT: place.origin, ROLE_ARN: ROLE.RoleArn };
    const storage = open({ ...place, environment: credentials({ ...set, WEB_IDENTITY_TOKEN: ROLE.WebIdentityToken }) });
    await storage.list();
    place.intercept = ({ body, send }) => body.includes('AssumeRole') && send(400, '<Code>Throttling</Code>');
    pass(2000);
    expect(await contents(storage)).toEqual(FILES);
    pass(1600);
    await refusal(storage.list(), 'UNAVAILABLE', /Throttling/);
  });

  test('trades a web identity token for keys, and again when they lapse', async () => {
    const place = await inSsm(FILES);
    const set = { ORIGIN: place.ORIGIN, STS_ENDPOINT: place.origin, ROLE_ARN: ROLE.RoleArn };
    const as = (WEB_IDENTITY_TOKEN) => open({ ...place, environment: credentials({ ...set, WEB_IDENTITY_TOKEN }) });
    await refusal(as('wrong').list(), 'UNAVAILABLE', /InvalidIdentityToken/);
    const storage = as(ROLE.WebIdentityToken);
    expect([await contents(storage), await contents(storage), place.accounts.size]).toEqual([FILES, FILES, 2]);
    place.accounts.clear();
    await refusal(storage.list(), 'UNAVAILABLE', /refused the login/);
    place.sessionSeconds = 0;
    expect([await contents(storage), await contents(storage), place.accounts.size]).toEqual([FILES, FILES, 2]);
  });
});
