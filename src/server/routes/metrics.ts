import { Counter, collectDefaultMetrics, Gauge, Registry } from 'prom-client';
import { allProblems } from '../../catalog/problems.js';
import type { Member } from '../../cluster/member.js';
import { MollyError } from '../../model/errors.js';
import { READING, type Route, sendText } from '../route.js';
import { countInstances } from '../view/judging.js';
import { Durations } from './durations.js';

type Sample = readonly [labels: Record<string, string>, value: number];

export interface Metrics {
  readonly route: Route;
  observe(route: string, seconds: number): void;
}

/** Labels are names and ids only: never a value, a token or a hook's URL. */
export function createMetrics(member: Member): Metrics {
  const { catalog } = member.database;
  const registry = new Registry();
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 100 });

  function measure(
    Kind: typeof Gauge | typeof Counter,
    name: string,
    help: string,
    labelNames: string[],
    samples: () => Sample[] | Promise<Sample[]>,
  ): void {
    const metric: Gauge | Counter = new Kind({
      name: `mollydb_${name}`,
      help,
      labelNames,
      registers: [registry],
      async collect() {
        const found = await samples();
        metric.reset();
        for (const [labels, value] of found) metric.inc(labels, value);
      },
    });
  }

  measure(Gauge, 'revision', 'The revision being served.', [], () => [[{}, catalog.revision]]);
  measure(Gauge, 'leader', 'Whether this node reads the storages and runs the hooks.', [], () => [
    [{}, Number(member.isLeader)],
  ]);
  measure(Gauge, 'properties', 'Properties being served.', ['storage'], () =>
    catalog
      .shelves()
      .map(({ state, documents }) => [
        { storage: state.name },
        [...documents.values()].reduce((sum, { leaves }) => sum + leaves.all.length, 0),
      ]),
  );
  measure(Gauge, 'problems', 'Problems in files and storages.', ['storage', 'severity'], () =>
    catalog.shelves().flatMap((shelf) => {
      const severities = allProblems(catalog, shelf).map(({ severity }) => severity.toLowerCase());
      return ['error', 'warning'].map(
        (severity): Sample => [
          { storage: shelf.state.name, severity },
          severities.filter((one) => one === severity).length,
        ],
      );
    }),
  );
  measure(Gauge, 'hook_lag_revisions', 'How many revisions a hook is behind.', ['hook'], () =>
    member.runningHooks().map(({ id, deliveredRevision }) => [{ hook: id }, catalog.revision - deliveredRevision]),
  );
  measure(Counter, 'hook_failures_total', "A hook's requests that got no 2xx answer.", ['hook'], () =>
    member.runningHooks().map(({ id, failures }) => [{ hook: id }, failures]),
  );
  measure(Gauge, 'instances', 'The instances that report to this node.', ['state'], async () =>
    Object.entries(await countInstances(member)).map(
      ([state, count]): Sample => [{ state: state.toLowerCase() }, count],
    ),
  );
  const times = new Durations();
  registry.registerMetric(times.metric);

  return {
    observe: (route, seconds) => times.observe(route, seconds),
    route: {
      name: 'metrics',
      methods: READING,
      early: true,
      matches: (path) => path === '/metrics',
      async handle({ response, session }) {
        if (!session.rights.read.isEverything)
          throw new MollyError(
            'FORBIDDEN',
            'Metrics count everything, so they need a token that may read mollydb://*.',
          );
        sendText(response, 200, registry.contentType, await registry.metrics());
      },
    },
  };
}
