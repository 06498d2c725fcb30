// A storage as a company lays one out: shared layers, and applications in three environments.
import { directoryWith, documentOf } from './data.mjs';

export const ENVIRONMENTS = ['dev', 'staging', 'prod'];
export const SHARED_KEY = 'platform.part0.setting9';
export const SHARED_PATH = `mollydb://s/application?key=${SHARED_KEY}`;

const sharedValue = (part, setting) => `shared-${part}-${setting}`;
const range = (length) => Array.from({ length }, (_, i) => i);

function sharedLayer() {
  const settings = (part) => range(10).map((setting) => `    setting${setting}: ${sharedValue(part, setting)}\n`);
  return `platform:\n${range(5)
    .map((part) => `  part${part}:\n${settings(part).join('')}`)
    .join('')}`;
}

/** Each application has 100 keys of its own and 50 shared ones. Each environment overrides one, and `prod` another. */
export function applicationsOf(count) {
  return directoryWith([
    ['.mollydb.yml', `environments: [${ENVIRONMENTS}]\n`],
    ['application.yml', sharedLayer()],
    ...ENVIRONMENTS.map((name) => [`application-${name}.yml`, `platform:\n  part1:\n    setting0: ${name}\n`]),
    ...range(count).flatMap((i) => {
      const { name, text } = documentOf('s', i);
      return [
        [`${name}.yml`, text],
        [`${name}-prod.yml`, 'database:\n  pool:\n    max: 200\n'],
      ];
    }),
  ]);
}

/** The 150 values that an application must be given, as text and by key. */
export function configOf(i, environment, shared = sharedValue(0, 9)) {
  const values = Object.fromEntries(documentOf('s', i).properties.map(([at, value]) => [at.split('=')[1], value]));
  for (const part of range(5))
    for (const setting of range(10)) values[`platform.part${part}.setting${setting}`] = sharedValue(part, setting);
  return {
    ...values,
    'platform.part1.setting0': environment,
    [SHARED_KEY]: shared,
    ...(environment === 'prod' && { 'database.pool.max': '200' }),
  };
}

/** What `mollydb/client` asks for, as a `query` or a `subscription`. */
export function clientRequest(kind, i, environment, instance) {
  const query = `${kind} ($storage: String!, $document: String!, $profiles: [String!], $instance: String, $labels: JSON) {
  config(storage: $storage, document: $document, profiles: $profiles, instance: $instance, labels: $labels) {
    revision version stale resolved problems { severity code message storage file line column config } content
    properties { key value json resolved sensitive }
  }
}`;
  return {
    query,
    variables: { storage: 's', document: `service-${i}`, profiles: [environment], instance, labels: {} },
  };
}

export const valuesIn = ({ config }) => Object.fromEntries(config.properties.map(({ key, value }) => [key, value]));
