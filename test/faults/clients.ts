import { setTimeout as sleep } from 'node:timers/promises';
import { createClient } from 'graphql-ws';
import { onTestFinished } from 'vitest';
import WebSocket from 'ws';
import { subscribe } from '../../src/client/transport.js';
import { receiver } from '../support/receiver.js';
import { until } from '../support/wait.js';
import { CONFIG } from './layers.js';
import { startServices } from './services.js';
import { GROUP, PERMANENT, pathOf, randomOf, SINGLE } from './world.js';

const EVERYTHING = '{revision properties{path value}}';
const CHANGES =
  'subscription($path:String,$after:Int){changes(path:$path,afterRevision:$after){number changes{path value}}}';
const APPLY = 'mutation($edits:[Edit!]!){apply(edits:$edits){number}}';
/** The layers' storage is judged by its config. */
const isModelled = ({ path }) => !path.startsWith('mollydb://c/');
const valuesIn = ({ properties }) =>
  Object.fromEntries(properties.filter(isModelled).map(({ path, value }) => [path, value]));
const textOf = ({ path, value }) => ({ path, value: value === null ? null : String(value) });

/** Each calls back with the events of one connection, until that breaks or the signal is aborted. */
const TRANSPORTS = {
  async sse(url, variables, signal, onEvent) {
    for await (const event of subscribe({ url }, CHANGES, variables, signal)) if (event) onEvent(event.changes);
  },
  webSocket: (url, variables, signal, onEvent) =>
    new Promise((resolve) => {
      const client = createClient({
        url: `${url.replace('http', 'ws')}/graphql`,
        webSocketImpl: WebSocket,
        retryAttempts: 0,
      });
      const next = ({ data }) => data && !signal.aborted && onEvent(data.changes);
      client.subscribe({ query: CHANGES, variables }, { next, error: resolve, complete: resolve });
      signal.addEventListener('abort', () => resolve(client.dispose().catch(() => undefined) && undefined));
    }),
};

/** Starts writers, an editor, a reader, subscribers and hooks against the nodes. `finish` answers all that they saw. */
export async function startClients(world, nodes, seed) {
  const random = randomOf(seed);
  const insist = (query, variables = undefined, node = undefined) =>
    until(query, () => (node ?? random.pick(nodes)).ask(query, variables, 30_000), 90_000);
  const after = (await insist('mutation{refresh(name:"t")}')).refresh;
  const record = { made: world.made, owed: [], acks: [], reads: [], subscribers: [], hooks: [] };
  const running = { writers: true, subscribers: true };
  const loops = { writers: [], subscribers: [] };
  onTestFinished(() => void Object.assign(running, { writers: false, subscribers: false }));
  function loop(group, longestPause, step) {
    const own = randomOf(seed + 1 + loops.writers.length + loops.subscribers.length);
    const run = async () => {
      while (running[group]) {
        await step(own);
        await sleep(own() * longestPause);
      }
    };
    const done = run();
    // It is awaited, and so fails the test, in `finish`.
    done.catch(() => undefined);
    loops[group].push(done);
  }

  for (const [format, prefix] of [
    ['PROPERTY', 'mollydb://t'],
    ['REVISION', 'mollydb://s'],
    ['REVISION', CONFIG],
  ]) {
    const requests = [];
    const answer = ({ headers, body }, response) => {
      const fate = running.writers ? random() : 1;
      const changes = (body.changes ?? [body]).map(textOf);
      requests.push({
        id: headers['webhook-id'],
        revision: Number(headers['mollydb-revision']),
        changes,
        accepted: fate >= 0.01,
      });
      if (fate < 0.002) return;
      if (fate < 0.006) response.destroy();
      else response.writeHead(fate < 0.01 ? 500 : 204).end();
    };
    await insist('mutation($input:HookInput!){createHook(input:$input){secret}}', {
      input: { uri: (await receiver({ answer })).url, path: prefix, format },
    });
    record.hooks.push({ prefix, format, after, requests });
  }

  for (const [transport, prefix] of [
    ['sse', 'mollydb://s'],
    ['webSocket', 'mollydb://s'],
    ['sse', 'mollydb://t'],
    ['webSocket', CONFIG],
  ]) {
    const events = [];
    record.subscribers.push({ prefix, after, events });
    loop('subscribers', 100, async (own) => {
      const variables = { path: prefix, after: events.at(-1)?.number ?? after };
      const leaving = new AbortController();
      const timer = setTimeout(() => leaving.abort(), 100 + own() * 1500);
      await TRANSPORTS[transport](own.pick(nodes).url, variables, leaving.signal, (event) => events.push(event)).catch(
        () => undefined,
      );
      clearTimeout(timer);
      leaving.abort();
    });
  }

  for (const documents of [[SINGLE], GROUP]) {
    loop('writers', 60, async (own) => {
      const version = world.next();
      const paths = documents.map((document) => pathOf(document, 'v'));
      const data = await own
        .pick(nodes)
        .ask(APPLY, { edits: paths.map((path) => ({ set: { path, value: Number(version) } })) });
      if (data)
        record.acks.push({
          revision: data.apply.number,
          values: Object.fromEntries(paths.map((path) => [path, version])),
        });
    });
  }
  const services = await startServices(nodes);
  loop('writers', 100, (own) => services.read(own.pick(nodes)));
  loop('writers', 300, (own) => world.layers.edit(own));
  loop('writers', 50, (own) => world.editByHand(own));
  loop('writers', 50, async (own) => {
    const data = await own.pick(nodes).ask(EVERYTHING);
    if (data && data.revision >= after) record.reads.push({ revision: data.revision, values: valuesIn(data) });
  });

  async function wholeHistory(path = undefined) {
    const history = [];
    for (;;) {
      const page = (
        await insist(
          'query($path:String,$before:Int){history(path:$path,first:500,before:$before){number changes{path value}}}',
          {
            path,
            before: history.at(-1)?.number,
          },
        )
      ).history;
      if (page.length === 0) return history.reverse();
      history.push(...page);
    }
  }

  async function finish() {
    running.writers = false;
    await Promise.all(loops.writers);
    for (const document of PERMANENT) world.save(document);
    const mended = world.layers.mend();
    // A write whose client gave up on it may still land, so this goes round until nothing moves.
    for (;;) {
      await insist('mutation{refresh(name:"s")}');
      await insist('mutation{refresh(name:"c")}');
      const history = (await wholeHistory()).map(({ number, changes }) => ({
        number,
        changes: changes.filter(isModelled),
      }));
      const configHistory = await wholeHistory(CONFIG);
      const isTold = ({ prefix }, last) =>
        last >=
        ((prefix === CONFIG ? configHistory : history).findLast(({ changes }) =>
          changes.some(({ path }) => path.startsWith(prefix)),
        )?.number ?? 0);
      await until(
        'the subscribers',
        () => record.subscribers.every((subscriber) => isTold(subscriber, subscriber.events.at(-1)?.number ?? after)),
        120_000,
      );
      const isDelivered = async () =>
        (await insist('{hooks{deliveredRevision}}')).hooks.every(
          ({ deliveredRevision }) => deliveredRevision >= history.at(-1).number,
        );
      await until('the hooks', isDelivered, 180_000);
      const disk = world.versionsOnDisk();
      const served = [];
      for (const node of nodes) {
        await insist('mutation{refresh(name:"s")}', undefined, node);
        served.push(valuesIn(await insist(EVERYTHING, undefined, node)));
      }
      if ((await insist('{history(first:1){number}}')).history[0].number !== history.at(-1).number) continue;
      running.subscribers = false;
      await Promise.all(loops.subscribers);
      const expected = { ...mended, tag: disk[SINGLE] };
      const config = {
        history: configHistory,
        seen: services.seen,
        expected,
        last: await services.finish(expected),
        ...services.counts,
      };
      return { ...record, history, served, disk, config };
    }
  }

  return { record, finish };
}

export function describeRecord({ history, acks, reads, hooks, subscribers, config }) {
  const sum = (items, count) => items.reduce((total, item) => total + count(item), 0);
  return {
    revisions: history.length,
    changes: sum(history, ({ changes }) => changes.length),
    acknowledgedWrites: acks.length,
    reads: reads.length,
    hookRequests: sum(hooks, ({ requests }) => requests.length),
    failedHookRequests: sum(hooks, ({ requests }) => requests.filter(({ accepted }) => !accepted).length),
    subscriberEvents: sum(subscribers, ({ events }) => events.length),
    configVersions: config.history.length,
    configsSeen: config.seen.length,
    staleReads: config.staleReads,
  };
}
