import { isDeepStrictEqual as same } from 'node:util';
import { CONFIG, isSound } from './layers.js';
import { GROUP, OFFLINE, PERMANENT, pathOf, SINGLE, valuesOf } from './world.js';

// A record is what the clients saw. Each checker answers the ways in which it breaks one guarantee.
//   history      [{ number, changes: [{ path, value }] }], as the journal has it at the end
//   served       for each node, path → value at the end;  disk: document → version at the end
//   reads, acks  [{ revision, values }]: whole reads, and what mutations were told that they wrote
//   made         every good version;  owed: the versions saved while the server was down
//   subscribers  [{ prefix, events }];  hooks: [{ prefix, format, requests: [{ id, revision, changes, accepted }] }]
//   config       its own `history`; all that services have `seen`; what the clients hold at `last`, and is `expected`

/** Answers the values at any revision, by replaying the history. */
function replay({ history }) {
  const states = [];
  let values = {};
  for (const { number, changes } of history) {
    while (states.length < number) states.push(values);
    values = { ...values };
    for (const { path, value } of changes) {
      if (value === null) delete values[path];
      else values[path] = value;
    }
    states.push(values);
  }
  return (revision) => states[revision] ?? values;
}

function versionsIn(values) {
  return Object.fromEntries(
    Object.entries(values).flatMap(
      ([path, value]) =>
        /\/s\/(\w+)\?key=v$/
          .exec(path)
          ?.slice(1)
          .map((name) => [name, value]) ?? [],
    ),
  );
}

/** The revisions from the one in which both storages are there. */
function wholeStates(record) {
  const at = replay(record);
  return record.history
    .map(({ number }) => [number, at(number)])
    .filter(([, values]) => pathOf('far', 'h0', 't') in values);
}

const selected = ({ history, config }, prefix, after) =>
  (prefix === CONFIG ? config.history : history)
    .map(({ number, changes }) => ({ number, changes: changes.filter(({ path }) => path.startsWith(prefix)) }))
    .filter(({ number, changes }) => number > after && changes.length > 0);

function converges(record) {
  const fresh = valuesOf(record.disk);
  return [
    ...record.served.flatMap((values, node) =>
      same(values, fresh) ? [] : [`node ${node} does not serve what the files hold`],
    ),
    ...(same(replay(record)(Number.POSITIVE_INFINITY), fresh)
      ? []
      : ['the history does not lead to what the files hold']),
  ];
}

function atomic(record) {
  const isTorn = (values) => !same(values, valuesOf(versionsIn(values)));
  return [
    ...wholeStates(record).flatMap(([number, values]) =>
      isTorn(values) ? [`in revision ${number} a value and its readers differ`] : [],
    ),
    ...record.reads.flatMap(({ revision, values }) =>
      isTorn(values) ? [`a read at revision ${revision} is torn`] : [],
    ),
  ];
}

function allOrNothing(record) {
  const isSplit = (versions) => new Set(GROUP.map((document) => versions[document])).size > 1;
  return [
    ...wholeStates(record).flatMap(([number, values]) =>
      isSplit(versionsIn(values)) ? [`revision ${number} has part of an apply`] : [],
    ),
    ...(isSplit(record.disk) ? ['the files have part of an apply'] : []),
  ];
}

function durable(record) {
  const at = replay(record);
  const last = record.history.at(-1).number;
  const isKept = ({ revision, values }) =>
    revision <= last && Object.entries(values).every(([path, value]) => at(revision)[path] === value);
  return [
    ...record.acks.flatMap((ack) =>
      isKept(ack) ? [] : [`the write acknowledged as revision ${ack.revision} is lost`],
    ),
    ...record.reads.flatMap((read) =>
      isKept(read) && same(at(read.revision), read.values)
        ? []
        : [`revision ${read.revision} was read, and is not kept so`],
    ),
  ];
}

/** A request may repeat any that came before, but none may come until all before it have been accepted. */
function hookFaults(record, { prefix, format, after, requests }) {
  const revisions = selected(record, prefix, after);
  const due =
    format === 'REVISION'
      ? revisions
      : revisions.flatMap(({ number, changes }) => changes.map((change) => ({ number, changes: [change] })));
  const positions = new Map(due.map((message, i) => [JSON.stringify(message), i]));
  const ids = new Map();
  let accepted = 0;
  for (const { id, revision, changes, accepted: isAccepted } of requests) {
    const position = positions.get(JSON.stringify({ number: revision, changes }));
    if (position === undefined)
      return [`the ${format} hook got something at revision ${revision} that the history does not have`];
    if (position > accepted) return [`the ${format} hook got revision ${revision} before an earlier change`];
    if ((ids.get(position) ?? id) !== id) return [`the ${format} hook got revision ${revision} again under another id`];
    ids.set(position, id);
    if (isAccepted && position === accepted) accepted++;
  }
  if (new Set(ids.values()).size < ids.size) return [`the ${format} hook got two requests under one id`];
  return accepted === due.length ? [] : [`the ${format} hook got ${accepted} of ${due.length} requests`];
}

function orderedAndComplete(record) {
  const valuesAt = (path) =>
    record.history.flatMap(({ changes }) => changes.filter((change) => change.path === path).map(({ value }) => value));
  const offline = new Set(valuesAt(pathOf(OFFLINE, 'v')));
  const goesBack = (document) =>
    valuesAt(pathOf(document, 'v')).some((value, i, all) => i > 0 && Number(value) <= Number(all[i - 1]));
  return [
    ...record.owed.flatMap((version) =>
      offline.has(version) ? [] : [`version ${version}, saved while the server was down, is not in the history`],
    ),
    ...PERMANENT.filter(goesBack).map((document) => `the versions of ${document} are out of order`),
    ...record.hooks.flatMap((hook) => hookFaults(record, hook)),
  ];
}

function resumable(record) {
  return record.subscribers.flatMap(({ prefix, after, events }, i) =>
    same(events, selected(record, prefix, after)) ? [] : [`subscriber ${i} has a gap, a repeat or a wrong change`],
  );
}

function lastGood(record) {
  const made = new Set(record.made);
  return wholeStates(record).flatMap(([number, values]) => {
    const versions = versionsIn(values);
    const isWhole =
      Object.values(versions).every((version) => made.has(version)) &&
      [...PERMANENT, SINGLE].every((document) => document in versions);
    return isWhole ? [] : [`in revision ${number} a broken file has replaced a good one`];
  });
}

/** Hooks and subscribers get exactly the config's history, so it stands for what they saw. */
function lastGoodConfig({ config, made, hooks }) {
  const saved = new Set(made);
  const at = replay(config);
  const byKey = (values) =>
    Object.fromEntries(Object.entries(values).map(([path, value]) => [path.split('key=')[1], value]));
  // Until its consumers start, the storages that it reads may still be loading.
  const versions = [
    hooks[0].after,
    ...config.history.map(({ number }) => number).filter((number) => number > hooks[0].after),
  ];
  const states = versions.map((number) => ({ by: `revision ${number}`, values: byKey(at(number)) }));
  const known = new Set(states.map(({ values }) => `${values.url} ${values.tag}`));
  return [
    ...[...states, ...config.seen].flatMap(({ by, values }) =>
      isSound(values, saved) ? [] : [`${by} had a broken config`],
    ),
    ...config.seen.flatMap(({ by, values }) =>
      known.has(`${values.url} ${values.tag}`) ? [] : [`${by} had a config that no revision has`],
    ),
    ...[states.at(-1).values, ...config.last].flatMap((values) =>
      same(values, config.expected) ? [] : ['a mended config is still held'],
    ),
  ];
}

export const CHECKERS = {
  Converges: converges,
  Atomic: atomic,
  Durable: durable,
  'Ordered and complete': orderedAndComplete,
  Resumable: resumable,
  'Last good': lastGood,
  'Last good config': lastGoodConfig,
  'All or nothing': allOrNothing,
};

export function faultsIn(record) {
  return Object.entries(CHECKERS).flatMap(([guarantee, check]) =>
    check(record)
      .slice(0, 3)
      .map((fault) => `${guarantee}: ${fault}`),
  );
}
