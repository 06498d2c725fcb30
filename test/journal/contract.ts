import { expect, onTestFinished, test } from 'vitest';
import { compactOnce } from '../../src/cluster/compactor.js';
import { backUp, restore } from '../../src/journal/backup.js';
import { commitStatements, writeCommit } from '../../src/journal/commit.js';
import { compact, lastRevisionBefore } from '../../src/journal/compaction.js';
import { readRevisions } from '../../src/journal/history.js';
import { readHooks, removeHook, saveHook, saveProgress } from '../../src/journal/hooks.js';
import { readIntents, saveIntent } from '../../src/journal/intents.js';
import { openEngine, openStore } from '../../src/journal/open.js';
import { readHead, readHeadRow, readSnapshot } from '../../src/journal/state.js';
import { bytesAt, filesChangedAfter, filesChangedIn } from '../../src/journal/versions.js';
import { compareDocuments } from '../../src/model/change.js';
import { until } from '../support/wait.js';

const AWKWARD = 'it\'s "%_!" \\ \0 \ud800 é😀; DROP TABLE mollydb_files';
const STATE = {
  name: 's',
  path: '/s',
  workingDirectory: '/',
  options: { exclude: ['x'] },
  writable: true,
  faults: [],
  since: 1,
};
const served = (text) => ({ type: 'STRING', text, raw: `raw ${text}`, resolved: false, sensitive: true });
const fileState = (text, revision) => ({
  reading: {
    parts: [
      {
        profile: 'dev',
        leaves: [{ key: 'a.b', segments: ['a.b'], type: 'STRING', text, line: 2, tag: '!Ref', sensitive: true }],
      },
    ],
    warnings: [],
  },
  hash: 'h',
  errors: [],
  revision,
});
const hookOf = (id) => ({ definition: { id, headers: { a: AWKWARD } }, cursor: 0, paused: false, owedCurrent: true });

/** What a journal does on any engine. `newPlace` answers the place of an empty one. */
export function journalContract(newPlace) {
  async function open(place = undefined) {
    const at = place ?? (await newPlace());
    const engine = await openEngine(at);
    const lease = await until('the lease', () => engine.acquire());
    let closing;
    const close = () => {
      closing ??= lease.release().then(() => engine.close());
      return closing;
    };
    onTestFinished(close);

    /** The next revision, which gives each document a text, or deletes it for null. */
    async function next(texts, key = 'k', { configs = () => [], memories } = {}) {
      const { revision, sequence } = await readHead(engine);
      const number = revision + 1;
      const entries = Object.entries(texts);
      const files = new Map(
        entries.map(([name, text]) => [`${name}.yml`, text === null ? null : fileState(text, number)]),
      );
      const documents = entries.map(([document, text]) => ({
        storage: 's',
        document,
        changes: [{ key, after: text === null ? undefined : served(text) }],
      }));
      documents.push(...configs(documents));
      return {
        head: { revision: number, sequence: sequence + 1 },
        update: { storages: new Map([['s', { state: STATE, files }]]), variables: { V: AWKWARD }, memories },
        revision: {
          number,
          time: 1_800_000_000_000 + number,
          author: 'a',
          message: 'm',
          documents: documents.sort(compareDocuments),
        },
        versions: entries.map(([name, text]) => ({
          storage: 's',
          file: `${name}.yml`,
          bytes: text === null ? null : Buffer.from(text, 'utf16le'),
        })),
        dependants: [],
      };
    }
    async function revisions(query = {}) {
      const found = [];
      for await (const revision of readRevisions(engine, {
        after: 0,
        upTo: 1e6,
        newestFirst: false,
        wants: () => true,
        ...query,
      }))
        found.push(revision);
      return found;
    }
    const commit = async (...change) => writeCommit(engine, lease, await next(...change));
    return {
      place: at,
      engine,
      lease,
      close,
      next,
      commit,
      revisions,
      numbers: async (query) => (await revisions(query)).map(({ number }) => number),
    };
  }

  test('what is committed is there after reopening, text and bytes unchanged', async () => {
    const first = await open();
    await first.commit({ a: AWKWARD, empty: '' });
    await first.close();
    const { engine, revisions } = await open(first.place);
    const snapshot = await readSnapshot(engine, undefined);
    expect(snapshot).toMatchObject({
      revision: 1,
      sequence: 1,
      compacted: 0,
      variables: { V: AWKWARD },
      storages: [STATE],
    });
    expect(snapshot.files.get('s').get('a.yml')).toEqual(fileState(AWKWARD, 1));
    expect([await bytesAt(engine, 's', 'a.yml', 1), await bytesAt(engine, 's', 'empty.yml', 1)]).toEqual([
      Buffer.from(AWKWARD, 'utf16le'),
      Buffer.alloc(0),
    ]);
    const [revision] = await revisions();
    expect(revision).toMatchObject({ number: 1, time: 1_800_000_000_001, author: 'a', message: 'm' });
    expect(revision.documents[0].changes).toEqual([{ key: 'k', after: served(AWKWARD) }]);
  });

  test('Atomic: a commit is not seen in part, and one that fails leaves nothing', async () => {
    const { engine, lease, next, commit, numbers } = await open();
    const many = Object.fromEntries(Array.from({ length: 400 }, (_, i) => [`d${i}`, 'x']));
    const statements = [...commitStatements(engine, await next(many))];
    let midway;
    async function* failing() {
      yield* statements;
      midway = await readSnapshot(engine, undefined);
      yield { sql: 'INSERT INTO no_such_table VALUES (1)', params: [] };
    }
    await expect(lease.write(failing())).rejects.toMatchObject({ code: 'UNAVAILABLE' });
    expect([midway.revision, midway.files.size, await numbers()]).toEqual([0, 0, []]);
    await commit({ a: 'x' });
    expect(await numbers()).toEqual([1]);
  });

  test('a snapshot since a head has only what changed, deletions included', async () => {
    const { engine, commit } = await open();
    await commit({ a: '1', b: '1', c: '1' });
    const head = await readHead(engine);
    await commit({ a: '2', b: null });
    const { files, isWhole } = await readSnapshot(engine, head);
    expect([isWhole, Object.fromEntries(files.get('s'))]).toEqual([
      false,
      { 'a.yml': fileState('2', 2), 'b.yml': null },
    ]);
    expect((await filesChangedAfter(engine, 's', 1)).sort()).toEqual(['a.yml', 'b.yml']);
    expect((await filesChangedIn(engine, 2)).map(({ file }) => file).sort()).toEqual(['a.yml', 'b.yml']);
  });

  test('memories come whole, or since a head with their removals', async () => {
    const { engine, commit } = await open();
    const remember = (all) => commit({}, 'k', { memories: new Map(Object.entries(all)) });
    const json = JSON.stringify(AWKWARD);
    await remember({ a: '1', b: '1', [AWKWARD]: json });
    const head = await readHead(engine);
    await remember({ a: '2', b: null });
    const read = async (since) => Object.fromEntries((await readSnapshot(engine, since)).memories);
    expect([await read(head), await read(undefined)]).toEqual([
      { a: '2', b: null },
      { a: '2', [AWKWARD]: json },
    ]);
  });

  test('changes of configs are found apart from those of documents, and stay shared', async () => {
    const { commit, revisions } = await open();
    const config = (document, profiles, changes, layers) => ({ storage: 's', document, profiles, layers, changes });
    const layered = [{ key: 'x.y', after: served('v') }];
    const apps = Array.from({ length: 120 }, (_, i) => `app${i}`).sort();
    await commit({ a: '1' }, 'k', {
      configs: ([{ changes }]) => [
        config('a', 'dev', changes),
        config('a', 'prod', layered),
        config('a', 'prod,eu', layered, ['application', 'dev']),
      ],
    });
    await commit({ b: '1' });
    await commit({}, 'k', { configs: () => apps.map((app) => config(app, 'prod', layered)) });
    const shape = async (query) =>
      (await revisions(query)).map(
        ({ number, documents }) => `${number} ${documents.map((d) => `${d.document}?${d.profiles ?? ''}`).join(' ')}`,
      );
    const third = `3 ${apps.map((app) => `${app}?prod`).join(' ')}`;
    expect(await shape()).toEqual(['1 a?', '2 b?']);
    expect(await shape({ profiles: 'prod' })).toEqual(['1 a?prod', third]);
    expect(await shape({ profiles: '*', document: 'A', key: 'k' })).toEqual(['1 a?dev']);
    expect(await shape({ profiles: '*', document: 'a', key: 'x' })).toEqual(['1 a?prod a?prod,eu']);
    const both = { profiles: '*', withDocuments: true };
    expect(await shape({ ...both, newestFirst: true })).toEqual([third, '2 b?', '1 a? a?dev a?prod a?prod,eu']);
    const [{ documents }] = await revisions(both);
    expect(documents.map(({ layers }) => layers)).toEqual([undefined, undefined, undefined, ['application', 'dev']]);
    const [own, dev, prod, eu] = documents.map(({ changes }) => changes);
    expect([own === dev, prod === eu, prod]).toEqual([true, true, layered]);
  });

  test('revisions come whole and in order across pages, in both directions', async () => {
    const { engine, commit, revisions } = await open();
    const names = Array.from({ length: 130 }, (_, i) => `${'aB_-é'[i % 5]}${i}`);
    for (let i = 0; i < 3; i++) await commit(Object.fromEntries(names.map((name) => [name, 'x'])));
    const shape = async (query) =>
      (await revisions(query)).map(({ number, documents }) => [number, documents.map(({ document }) => document)]);
    const whole = [1, 2, 3].map((number) => [number, names.toSorted()]);
    expect(await shape()).toEqual(whole);
    expect(await shape({ newestFirst: true, upTo: 2 })).toEqual([whole[1], whole[0]]);
    expect((await readSnapshot(engine, undefined)).files.get('s').size).toBe(130);
  });

  test('a search by document and key finds every match, whatever the key holds', async () => {
    const { commit, numbers } = await open();
    for (const [document, key] of [
      ['App', AWKWARD],
      ['App', 'other'],
      ['b', AWKWARD],
      ['App', `${AWKWARD}.below`],
    ])
      await commit({ [document]: 'x' }, key);
    expect(await numbers({ storage: 's', document: 'app', key: AWKWARD })).toEqual([1, 4]);
    expect([await numbers({ key: '%' }), await numbers({ storage: 't' }), await numbers({ document: '\0' })]).toEqual([
      [],
      [],
      [],
    ]);
  });

  test('Resumable: compaction forgets revisions, keeps the files as of its floor, and is never skipped over', async () => {
    const { engine, lease, commit, numbers } = await open();
    for (const texts of [{ a: '1', b: '1', c: '1' }, { a: '2', b: null }, { a: '3' }, { a: '4' }]) await commit(texts);
    const stale = { revision: 1, sequence: 1, compacted: 0 };
    expect([await lastRevisionBefore(engine, 1_800_000_000_004), await lastRevisionBefore(engine, 2e12)]).toEqual([
      3, 4,
    ]);
    await compact(engine, lease, 3);
    await expect(numbers({ after: 2 })).rejects.toMatchObject({ code: 'COMPACTED' });
    expect([await numbers({ after: 3 }), await numbers({ newestFirst: true })]).toEqual([[4], [4]]);
    const texts = await Promise.all(
      [
        ['a', 3],
        ['b', 3],
        ['c', 3],
        ['a', 2],
      ].map(async ([name, revision]) => (await bytesAt(engine, 's', `${name}.yml`, revision))?.toString('utf16le')),
    );
    expect(texts).toEqual(['3', undefined, '1', undefined]);
    const { isWhole, files } = await readSnapshot(engine, stale);
    expect([isWhole, [...files.get('s').keys()].sort()]).toEqual([true, ['a.yml', 'c.yml']]);
  });

  test('each version and the reading of a large file come back from their deltas, also after compaction', async () => {
    const { engine, lease, commit, next } = await open();
    const lines = Array.from({ length: 400 }, (_, i) => `key${i}: ${String(i).padStart(40, 'x')}`);
    const texts = [undefined];
    async function edit(line, text) {
      lines.splice(line, 1, text);
      texts.push(lines.join('\n'));
      await commit({ a: texts.at(-1) });
    }
    async function expectFrom(first) {
      for (let revision = first; revision < texts.length; revision++)
        expect((await bytesAt(engine, 's', 'a.yml', revision))?.toString('utf16le')).toBe(texts[revision]);
      const { files } = await readSnapshot(engine, undefined);
      expect(files.get('s').get('a.yml')).toEqual(fileState(texts.at(-1), texts.length - 1));
    }
    for (let i = 0; i < 6; i++) await edit(i * 70, `edited: ${i}`);
    const { versions, patches } = engine.tables;
    const count = async (table) => (await engine.db.select().from(table)).length;
    const sizes = (await engine.db.select().from(versions)).map(({ bytes }) => bytes.length);
    expect([sizes.filter((size) => size < 200).length, await count(patches)]).toEqual([5, 5]);

    // What a failed commit held is the base of no later delta.
    const failing = await next({ a: `lost\n${texts.at(-1)}` });
    failing.revision.number = 1;
    await expect(writeCommit(engine, lease, failing)).rejects.toMatchObject({ code: 'UNAVAILABLE' });
    for (const line of [1, 2]) await edit(line, 'after: failure');
    await expectFrom(1);

    await compact(engine, lease, 4);
    expect([await count(versions), await count(patches)]).toEqual([5, 0]);
    await edit(399, 'after: compaction');
    await expectFrom(4);
    await commit({ a: null });
    texts.push(undefined);
    await edit(0, 'after: deletion');
    await expectFrom(4);
  });

  test('a clock that jumps ahead ages history by a day an hour, and one revision dated ahead stops nothing', async () => {
    const { engine, lease, commit, next, numbers } = await open();
    const [HOUR, DAY, START] = [3_600_000, 86_400_000, 1_800_000_000_000];
    await commit({ a: '1' });
    const misdated = await next({ a: '2' });
    misdated.revision.time = START + 9000 * DAY;
    await writeCommit(engine, lease, misdated);
    await commit({ a: '3' });
    const database = { engine, head: await readHead(engine), noteCompaction: () => undefined };
    const logged = [];
    const log = { info: (fields) => logged.push(fields), warn: (fields) => logged.push(fields) };
    const parts = { database, lease, keepDays: 30, log, hooks: { withOldestCursor: (work) => work(3) } };
    await compactOnce(parts, START + 40 * DAY + HOUR, 0);
    for (let hours = 0; hours < 2; hours++) await compactOnce(parts, START + 40 * DAY + HOUR, 14 * HOUR);
    expect(await numbers()).toEqual([1, 2, 3]);
    await compactOnce(parts, START + 40 * DAY + HOUR, 14 * HOUR);
    expect(logged).toEqual([{ aheadDays: 40 }, { aheadDays: 26 }, { aheadDays: 12 }, { from: 1, to: 3 }]);
    expect(await numbers({ newestFirst: true })).toEqual([]);
  });

  test('hooks and intents are stored', async () => {
    const { engine, lease, commit } = await open();
    for (const id of ['x', 'y', 'z']) await saveHook(engine, lease, hookOf(id));
    const moved = {
      ...hookOf('y'),
      cursor: 7,
      paused: true,
      owedCurrent: false,
      skipped: [{ revision: 6, status: 400 }],
    };
    await saveProgress(engine, lease, [hookOf('x'), moved]);
    await removeHook(engine, lease, 'z');
    expect((await readHooks(engine)).sort((a, b) => a.cursor - b.cursor)).toEqual([hookOf('x'), moved]);
    await commit({ a: '1' });
    await saveIntent(engine, lease, 's', { files: [], message: AWKWARD });
    await commit({ a: '2' });
    expect(await readIntents(engine)).toEqual(new Map([['s', { files: [], message: AWKWARD }]]));
  });

  test('a backup restores whole into an empty journal, and in no other way', async () => {
    const source = await open();
    await source.commit(Object.fromEntries(Array.from({ length: 60 }, (_, i) => [`d${i}`, i % 2 ? AWKWARD : ''])));
    await source.commit({ d1: null });
    await saveHook(source.engine, source.lease, hookOf('x'));
    const dump = async (engine) => {
      const lines = [];
      await backUp(engine, async (line) => void lines.push(line));
      return lines;
    };
    const lines = await dump(source.engine);
    const target = await openStore(await newPlace());
    onTestFinished(() => target.close());
    const restoring = (given) =>
      restore({ ...target, acquire: () => until('the lease', () => target.acquire()) }, given);
    await expect(restoring(lines.slice(0, -1))).rejects.toMatchObject({ code: 'BAD_INPUT' });
    await expect(restoring(['{"mollydbBackup":99}'])).rejects.toThrow(/newer mollydb/);
    expect(await restoring(lines)).toBe(2);
    const [before, after] = await Promise.all(
      [source.engine, target].map(async (one) => (await readHeadRow(one)).epoch),
    );
    expect([before.length, after.length, before === after]).toEqual([32, 32, false]);
    expect(await dump(target)).toEqual(lines.map((line) => line.replace(before, after)));
    await expect(restoring(lines)).rejects.toMatchObject({ code: 'ALREADY_EXISTS' });
  });
}
