import { randomUUID } from 'node:crypto';
import { loginBy, startWeb } from './web.js';

const MOUNTS = {
  'secret/': { type: 'kv', options: { version: '2' } },
  'old/kv/': { type: 'kv', options: null },
  'database/': { type: 'database', options: null },
};
export const APP_ROLE = { role_id: 'made-up-role-id', secret_id: 'made-up-secret-id' };
export const POD_ROLE = { role: 'mollydb', jwt: 'made-up-pod-token' };
const LOGINS = { 'auth/approle/login': APP_ROLE, 'auth/kubernetes/login': POD_ROLE };

/** A fake of Vault with both KV engines, which hold the same secrets. A secret is JSON text, or null once deleted. */
export async function inVault(files) {
  const stored = new Map();
  const TOKEN = 'made-up-vault-token';
  const tokens = new Map([[TOKEN, Infinity]]);
  function grant(token, seconds) {
    tokens.set(token, performance.now() + seconds * 1000);
    return { auth: { client_token: token, lease_duration: seconds, renewable: true } };
  }

  const web = await startWeb(({ method, url, headers, body, send }) => {
    const fail = (status, ...errors) => send(status, { errors });
    const route = decodeURIComponent(url.pathname).replace(/^\/v1\//, '');
    if (place.sealed) return fail(503, 'Vault is sealed');
    if (LOGINS[route] && method === 'POST') {
      const isRight = Object.entries(LOGINS[route]).every(([name, value]) => JSON.parse(body)[name] === value);
      return isRight ? send(200, grant(randomUUID(), place.loginSeconds)) : fail(400, 'invalid role or secret ID');
    }
    const token = headers['x-vault-token'];
    const left = ((tokens.get(token) ?? 0) - performance.now()) / 1000;
    if (left <= 0 || (place.denied && route.endsWith(place.denied))) return fail(403, 'permission denied');
    if (route === 'auth/token/renew-self' && method === 'POST') return send(200, grant(token, place.renewalSeconds));
    if (route === 'auth/token/lookup-self') {
      return send(200, { data: { ttl: left === Infinity ? 0 : Math.round(left), renewable: left !== Infinity } });
    }
    const within = route.replace('sys/internal/ui/mounts/', '');
    const mount = Object.keys(MOUNTS).find((name) => `${within}/`.startsWith(name));
    if (within !== route) {
      return mount ? send(200, { data: { path: mount, ...MOUNTS[mount] } }) : fail(403, 'preflight check returned 403');
    }
    if (!mount) return fail(404, `no handler for route "${route}". route entry not found.`);
    const isList = ['true', '1'].includes(url.searchParams.get('list'));
    const start = mount === 'secret/' ? `${mount}${isList ? 'metadata' : 'data'}/` : mount;
    if (!route.startsWith(start)) return send(404, { data: null, warnings: ['Invalid path for a versioned engine.'] });
    const name = route.slice(start.length);
    if (isList) {
      const folder = name.replace(/([^/])$/, '$1/');
      const under = [...stored].filter(([key, data]) => key.startsWith(folder) && (data || mount === 'secret/'));
      const keys = [...new Set(under.map(([key]) => key.slice(folder.length).replace(/\/.*/, '/')))];
      return keys.length > 0 ? send(200, { data: { keys } }) : fail(404);
    }
    const data = stored.get(name);
    if (data === null && mount === 'secret/') {
      return send(404, { data: { data, metadata: { deletion_time: '2024-01-01T00:00:00Z', version: 1 } } });
    }
    if (!data) return fail(404);
    const inner = mount === 'secret/' ? `{"data":${data},"metadata":{"version":1}}` : data;
    return send(200, `{"request_id":"${randomUUID()}","data":${inner}}`, { 'content-type': 'application/json' });
  });
  const ORIGIN = `vault+${web.origin}`;
  const wrap = (text) => JSON.stringify({ text });
  const place = Object.assign(web, loginBy({ ORIGIN, TOKEN }, 'TOKEN'), {
    path: `${ORIGIN}/secret/app?credentials=test`,
    ORIGIN,
    tokens,
    grant,
    loginSeconds: 3600,
    renewalSeconds: 3600,
    put: (name, json) => stored.set(`app/${name}`, json),
    // For the contract, a file is the secret of its name.
    change(changes) {
      for (const [file, text] of Object.entries(changes)) place.put(file, text === null ? null : wrap(text));
    },
    serves: (file, text) => [`${file}.json`, wrap(text)],
  });
  place.change(files);
  return place;
}
