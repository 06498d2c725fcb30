import fs from 'node:fs';
import path from 'node:path';
import { directory, writeFiles } from '../support/files.js';
import { createLayers, LAYER_FILES } from './layers.js';

/** Edited by hand. The first two are broken at times but never removed; the others come, go and are renamed. */
export const PERMANENT = ['h0', 'h1'];
export const TRANSIENT = ['h2', 'h3'];
/** Written through the API: one by itself, and the group always together, to one value. */
export const SINGLE = 'w';
export const GROUP = ['m0', 'm1', 'm2', 'm3'];
/** Edited only while the server is down. */
export const OFFLINE = 'offline';

export const pathOf = (document, key, storage = 's') => `mollydb://${storage}/${document}?key=${key}`;

/** Mulberry32. */
export function randomOf(seed) {
  let state = seed;
  const random = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  return Object.assign(random, { pick: (items) => items[Math.floor(random() * items.length)] });
}

/** The model: every path and its value, given each document's version. It shares no code with the server. */
export function valuesOf(versions) {
  const values = {};
  for (const [document, version] of Object.entries(versions)) {
    values[pathOf(document, 'v')] = version;
    if (document.startsWith('h'))
      Object.assign(values, { [pathOf(document, 'twin')]: version, [pathOf(document, 'near')]: versions[SINGLE] });
  }
  for (const document of [...PERMANENT, ...TRANSIENT])
    values[pathOf('far', document, 't')] = `v${versions[document] ?? 'none'}`;
  return values;
}

const handText = (version) => `v: ${version}\ntwin: \${v}\nnear: \${s.${SINGLE}.v}\n`;

/** Three storages on disk. Each version of each document is a number that no other has. */
export function createWorld() {
  const far = [...PERMANENT, ...TRANSIENT]
    .map((document) => `${document}: v\${${pathOf(document, 'v')}|none}\n`)
    .join('');
  const root = directory({
    ...LAYER_FILES,
    't/far.yml': far,
    ...Object.fromEntries([SINGLE, OFFLINE, ...GROUP].map((document) => [`s/${document}.yml`, 'v: 0\n'])),
    ...Object.fromEntries(PERMANENT.map((document) => [`s/${document}.yml`, handText(0)])),
  });
  const fileOf = (document) => path.join(root, 's', `${document}.yml`);
  const made = ['0'];
  const next = () => {
    made.push(String(made.length));
    return made.at(-1);
  };
  const save = (document) => fs.writeFileSync(fileOf(document), handText(next()));

  return {
    root,
    /** Every good version that was ever written, or sent to be written. */
    made,
    next,
    save,
    layers: createLayers(root, next),
    editByHand(random) {
      const kind = random();
      const [lasting, passing] = [random.pick(PERMANENT), random.pick(TRANSIENT)];
      if (kind < 0.4) save(random.pick([lasting, lasting, passing]));
      else if (kind < 0.8) {
        fs.writeFileSync(`${fileOf(lasting)}.tmp`, handText(next()));
        fs.renameSync(`${fileOf(lasting)}.tmp`, fileOf(lasting));
      } else if (kind < 0.88) fs.writeFileSync(fileOf(lasting), `${handText('broken')}oops: [\n`);
      else if (kind < 0.94) fs.rmSync(fileOf(passing), { force: true });
      else if (fs.existsSync(fileOf(passing)))
        fs.renameSync(fileOf(passing), fileOf(TRANSIENT.find((other) => other !== passing)));
    },
    editOffline() {
      const version = next();
      writeFiles(root, { [`s/${OFFLINE}.yml`]: `v: ${version}\n` });
      return version;
    },
    versionsOnDisk: () =>
      Object.fromEntries(
        fs
          .readdirSync(path.join(root, 's'))
          .filter((file) => /^\w+\.yml$/.test(file))
          .map((file) => [
            path.basename(file, '.yml'),
            /^v: (\w+)/.exec(fs.readFileSync(path.join(root, 's', file), 'utf8'))[1],
          ]),
      ),
  };
}
