import fs from 'node:fs';
import path from 'node:path';
import { newDirectory } from './processes.mjs';

export const PROPERTIES_A_DOCUMENT = 100;
const GROUPS = ['server', 'database', 'cache', 'queue', 'search', 'mail', 'billing', 'tracing', 'storage', 'gateway'];

/** Ten groups of ten properties, three levels deep. One of the hundred is a reference. */
export function documentOf(storage, i, marker = 'start') {
  const name = `service-${i}`;
  const properties = [];
  const text = GROUPS.map((group, g) => {
    const host = (of) => `${of}-${i}.internal.example.com`;
    const branches = {
      connection: {
        host: host(group),
        port: 1024 + ((i * 31 + g * 7) % 60_000),
        user: `${group}_${i}`,
        secure: (i + g) % 2 === 0,
      },
      pool: { min: 1 + (i % 4), max: 10 + ((i + g) % 90), timeout: `${5 + ((i + g) % 55)}s` },
      labels: { team: `team-${(i + g) % 40}`, marker: g === 0 ? marker : 'none', peer: host('server') },
    };
    const lines = Object.entries(branches).map(([branch, values]) => {
      const pairs = Object.entries(values).map(([key, value]) => {
        properties.push([`mollydb://${storage}/${name}?key=${group}.${branch}.${key}`, String(value)]);
        return `    ${key}: ${key === 'peer' && g === 1 ? '${server.connection.host}' : value}\n`;
      });
      return `  ${branch}:\n${pairs.join('')}`;
    });
    return `${group}:\n${lines.join('')}`;
  }).join('');
  return { name, text, properties, markerPath: `mollydb://${storage}/${name}?key=server.labels.marker` };
}

export function* documentsOf(storage, count) {
  for (let i = 0; i < count / PROPERTIES_A_DOCUMENT; i++) yield documentOf(storage, i);
}

/** A new directory with these pairs of a file's name and its text. */
export function directoryWith(files) {
  const dir = newDirectory();
  for (const [name, text] of files) {
    if (name.includes('/')) fs.mkdirSync(path.join(dir, path.dirname(name)), { recursive: true });
    fs.writeFileSync(path.join(dir, name), text);
  }
  return dir;
}

const written = new Map();

/** A directory with this many properties. Each size is written once. */
export function directoryOf(count) {
  if (!written.has(count))
    written.set(count, directoryWith(Array.from(documentsOf('', count), ({ name, text }) => [`${name}.yml`, text])));
  return written.get(count);
}

/** One file of this many keys, in groups of ten, at 40 bytes a key. `keyAt` takes a fraction of the way through. */
export function bigFileOf(keys) {
  const id = (i) => String(i).padStart(6, '0');
  const line = (i) => `${i % 10 === 0 ? `group${id(i / 10)}:\n` : ''}  key${i % 10}: host-${id(i)}.internal.example\n`;
  return {
    dir: directoryWith([['big.yml', Array.from({ length: keys }, (_, i) => line(i)).join('')]]),
    keyAt: (fraction) => `mollydb://s/big?key=group${id(Math.floor((keys / 10) * fraction))}.key5`,
  };
}
