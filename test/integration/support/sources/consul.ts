import { apply, loginBy, startWeb } from './web.js';

/** A fake of Consul's KV reads and blocking queries, with ACLs that deny by default. */
export async function inConsul(files) {
  const stored = new Map();
  const waiting = new Set();
  const TOKEN = 'made-up-consul-token';
  let index = 10;
  const web = await startWeb(async ({ method, url, headers, response, send }) => {
    const query = url.searchParams;
    if (method !== 'GET' || !url.pathname.startsWith('/v1/kv/')) return send(404, 'Invalid URL path');
    if ([...query.keys()].some((name) => !['recurse', 'consistent', 'index', 'wait'].includes(name))) return send(400);
    const token = headers['x-consul-token'];
    if (token && token !== TOKEN) return send(403, 'ACL not found');
    if (Number(query.get('index')) > 0 && Number(query.get('index')) >= index) {
      await new Promise((wake) => {
        waiting.add(wake);
        response.on('close', () => waiting.delete(wake));
      });
    }
    const prefix = decodeURIComponent(url.pathname.slice('/v1/kv/'.length));
    const found = [...stored].filter(([key]) => (query.has('recurse') ? key.startsWith(prefix) : key === prefix));
    const rows = found
      .filter(([key]) => token && key !== place.denied)
      .map(([Key, value]) => ({
        Key,
        Value: value.length > 0 ? Buffer.from(value).toString('base64') : null,
        Flags: 0,
        ModifyIndex: index,
      }));
    return send(rows.length > 0 ? 200 : 404, rows.length > 0 ? rows : '', {
      'x-consul-index': index,
      'x-consul-default-acl-policy': 'deny',
      ...(token && rows.length < found.length && { 'x-consul-results-filtered-by-acls': 'true' }),
    });
  });
  const ORIGIN = `consul+${web.origin}`;
  const place = Object.assign(web, loginBy({ ORIGIN, TOKEN }, 'TOKEN'), {
    path: `${ORIGIN}/app?credentials=test`,
    denied: undefined,
    watchers: () => waiting.size,
    change(changes, under = 'app/', to = index + 1) {
      apply(stored, changes, (key) => under + key);
      index = to;
      for (const wake of waiting) wake();
      waiting.clear();
    },
  });
  place.change(files);
  return place;
}
