import { onTestFinished } from 'vitest';
import { connect } from '../../src/client/index.js';
import { until } from '../support/wait.js';

const asText = (json) => Object.fromEntries(Object.entries(json).map(([key, value]) => [key, String(value)]));

/** What services see of the config: through the client on each node, and by reading it over GraphQL and as Spring. */
export async function startServices(nodes) {
  const seen = [];
  const counts = { staleReads: 0 };
  const clients = [];
  for (const { url } of nodes) {
    const options = { url, storage: 'c', document: 'app', profiles: ['prod'], onError() {}, onWarning() {} };
    const client = await until('a client', () => connect(options).catch(() => undefined));
    onTestFinished(() => client.close());
    client.watch('', (next) => seen.push({ by: 'a client', values: asText(next) }));
    clients.push(client);
  }
  return {
    seen,
    counts,
    async read(node) {
      const data = await node.ask('{config(storage:"c",document:"app",profiles:["prod"]){stale content}}');
      if (data) seen.push({ by: 'a query', values: asText(data.config.content) });
      if (data?.config.stale) counts.staleReads++;
      const reply = await fetch(`${node.url}/spring/c/app-prod.json`, { signal: AbortSignal.timeout(3000) })
        .then((response) => (response.ok ? response.json() : undefined))
        .catch(() => undefined);
      if (reply) seen.push({ by: 'Spring', values: asText(reply) });
    },
    /** Waits for the clients to have a last version, and answers what they then hold. */
    async finish({ url, tag }) {
      const hasIt = (client) => client.get('url') === url && String(client.get('tag')) === tag;
      await until('the clients', () => clients.every(hasIt), 120_000);
      return clients.map(({ value }) => asText(value));
    },
  };
}
