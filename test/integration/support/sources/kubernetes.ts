import { loginBy, startWeb } from './web.js';

const KINDS = { configmaps: 'ConfigMap', secrets: 'Secret' };
const PARAMETERS = ['limit', 'continue', 'watch', 'resourceVersion', 'labelSelector', 'fieldSelector'];
const failure = (code, reason) => ({
  kind: 'Status',
  apiVersion: 'v1',
  status: 'Failure',
  message: reason,
  reason,
  code,
});

function matches(selector, fields) {
  return (selector?.split(',') ?? []).every((term) => {
    const [, name, not, value] = /^(.*?)(!?)=(.*)$/.exec(term);
    return (fields[name] === value) !== Boolean(not);
  });
}

/** A fake of the API server for the namespace `shop`. Its pages hold two objects, whatever limit is asked for. */
export async function inKubernetes(files, tls = undefined) {
  const stored = { configmaps: new Map(), secrets: new Map() };
  const events = [];
  const watchers = new Set();
  const pages = new Map();
  const web = await startWeb(({ method, url, headers, response, send }) => {
    const query = url.searchParams;
    const [, kind] = /^\/api\/v1\/namespaces\/shop\/(configmaps|secrets)$/.exec(url.pathname) ?? [];
    if (headers.authorization !== `Bearer ${place.token}`) return send(401, failure(401, 'Unauthorized'));
    if (method !== 'GET' || !kind || kind === place.denied) return send(403, failure(403, `${kind} is forbidden`));
    if ([...query.keys()].some((name) => !PARAMETERS.includes(name))) return send(400, failure(400, 'BadRequest'));
    const picks = (object) =>
      matches(query.get('labelSelector'), object.metadata.labels) && matches(query.get('fieldSelector'), object);
    if (query.get('watch') === 'true') {
      response.writeHead(200, { 'content-type': 'application/json' }).flushHeaders();
      const watcher = ({ of, ...event }) => {
        if (event.type === 'ERROR') response.end(`${JSON.stringify(event)}\n`);
        else if (of === kind && picks(event.object)) response.write(`${JSON.stringify(event)}\n`);
      };
      events.slice(Number(query.get('resourceVersion')) - 1).forEach(watcher);
      watchers.add(watcher);
      return response.on('close', () => watchers.delete(watcher));
    }
    const whole = { rest: [...stored[kind].values()].filter(picks), resourceVersion: `${events.length + 1}` };
    const { rest, resourceVersion } = (query.has('continue') ? pages.get(query.get('continue')) : whole) ?? {};
    if (!rest) return send(410, failure(410, 'Expired'));
    const size = query.has('limit') ? 2 : Infinity;
    const next = rest.length > size ? `page+${pages.size}=` : undefined;
    if (next) pages.set(next, { rest: rest.slice(size), resourceVersion });
    const metadata = { resourceVersion, continue: next };
    return send(200, { kind: `${KINDS[kind]}List`, apiVersion: 'v1', metadata, items: rest.slice(0, size) });
  }, tls);

  const nameOf = (file) => Buffer.from(file).toString('hex');
  const keyOf = (file) => file.replace(/.*\//, '').replace(/[^\w.-]/g, '_');
  const token = 'made-up-account-token';
  const place = Object.assign(
    web,
    loginBy({ ORIGIN: 'kubernetes://shop', SERVER: web.origin, TOKEN: token }, 'TOKEN'),
    {
      path: 'kubernetes://shop?credentials=test',
      token,
      watchers: () => watchers.size,
      /** `fields` are the object's own, or null to delete it. */
      put(of, name, fields, labels = {}) {
        const object = { kind: KINDS[of], apiVersion: 'v1', metadata: { name, labels }, ...fields };
        const type = fields === null ? 'DELETED' : stored[of].has(name) ? 'MODIFIED' : 'ADDED';
        if (fields === null) stored[of].delete(name);
        else stored[of].set(name, object);
        events.push({ of, type, object });
        for (const watcher of watchers) watcher(events.at(-1));
      },
      expire() {
        for (const watcher of watchers) watcher({ type: 'ERROR', object: failure(410, 'Expired') });
        watchers.clear();
      },
      // For the contract, each file has a ConfigMap of its own.
      change(changes) {
        for (const [file, text] of Object.entries(changes)) {
          place.put('configmaps', nameOf(file), text === null ? null : { data: { [keyOf(file)]: text } });
        }
      },
      serves: (file, text) => [`configmaps/${nameOf(file)}/${keyOf(file)}`, text],
    },
  );
  place.change(files);
  return place;
}
