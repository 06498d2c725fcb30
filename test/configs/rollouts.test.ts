import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MalformedCondition, parseCondition } from '../../src/configs/when.js';
import { loaded } from '../support/catalog.js';

const PROD = 'mollydb://s/app?profiles=prod';
const FILES = {
  's/app.yml': 'pool: 5\nhost: h\n',
  's/app-prod.yml': 'pool: 10\n',
  's/app.schema.json': '{"properties":{"pool":{"maximum":99}}}',
};
const IDS = Array.from({ length: 400 }, (_, i) => `host-${i}`);

test.each([
  ['region == eu-1', true],
  ['region != eu-1', false],
  ['zone != a', false],
  ['not zone == a', true],
  ['zone not in [a]', false],
  ['constructor contains ""', false],
  ['region in [us, "eu-1"]', true],
  ['region contains eu and region matches "^eu-\\d$"', true],
  ['profiles contains pro', false],
  ['profiles contains prod and (zone == a or eu in profiles)', true],
  ['profiles != prod', false],
  ['zone == a and zone == b or region == eu-1', true],
])('when: %s is %s', (text, holds) => {
  expect(parseCondition(text)(['prod', 'eu'], { region: 'eu-1' })).toBe(holds);
});

test.each([
  ['', 1],
  ['region = eu', 8],
  ['region == eu and', 17],
  ['(a == b', 8],
  ['a == "b', 6],
  ['a matches "(?=x)"', 11],
  ['a in b', 6],
  ['a == b c', 8],
  ['not '.repeat(200), 205],
])('when: %j is malformed at column %i', (text, column) => {
  expect(() => parseCondition(text)).toThrow(expect.objectContaining({ column }));
});

test('any text is a condition or is malformed within it, and an answer without labels holds with any', () => {
  const word = fc.constantFrom(
    ...'a b profiles prod == != in contains matches and or not ( ) [ ] , " \' \\ = ! "x*" 😀'.split(' '),
  );
  const { condition } = fc.letrec((tie) => ({
    test: fc.tuple(
      fc.constantFrom('a', 'b', 'profiles'),
      fc.constantFrom('== prod', '!= x', 'in [x, prod]', 'matches ^p'),
    ),
    condition: fc
      .oneof(
        { maxDepth: 4 },
        tie('test'),
        fc.tuple(fc.constant('not'), tie('condition')),
        fc.tuple(fc.constant('('), tie('condition'), fc.constantFrom('and', 'or'), tie('condition'), fc.constant(')')),
      )
      .map((parts) => parts.join(' ')),
  }));
  const text = fc.oneof(
    condition,
    fc.array(word).map((words) => words.join(' ')),
    fc.string({ unit: 'binary' }),
  );
  const outcomes = new Set();
  const labels = fc.dictionary(fc.constantFrom('a', 'b'), fc.constantFrom('x', 'prod'));
  const property = fc.property(text, labels, (source, given) => {
    let holds;
    try {
      holds = parseCondition(source);
    } catch (error) {
      expect(error).toBeInstanceOf(MalformedCondition);
      expect(error.column).toBeLessThanOrEqual(source.length + 1);
      outcomes.add('malformed');
      return;
    }
    const [blind, seeing] = [holds(['prod'], undefined), holds(['prod'], given)];
    outcomes.add(blind);
    expect(seeing).toBe(blind ?? Boolean(seeing));
    expect(parseCondition(`not (${source})`)(['prod'], given)).toBe(!seeing);
  });
  fc.assert(property, { seed: 20_261_219, numRuns: 1500 });
  expect(outcomes).toEqual(new Set(['malformed', true, false, undefined]));
});

test('raising the percentage only adds instances, and at 100 it is the config of every reader', async () => {
  const { update, content } = await loaded(FILES);
  let chosen = [];
  for (const [percent, least, most] of [
    [0, 0, 0],
    [10, 20, 60],
    [50, 160, 240],
    [100, 400, 400],
  ]) {
    const { configChanges } = await update({
      's/app-pool.yml': `mollydb:\n  when: profiles contains prod\n  percent: ${percent}\npool: 50\n`,
    });
    const now = IDS.filter((id) => content(PROD, { id }).pool === 50);
    expect(now).toEqual(expect.arrayContaining(chosen));
    expect([now.length >= least, now.length <= most]).toEqual([true, true]);
    expect(content(PROD)).toEqual({ pool: percent === 100 ? 50 : 10, host: 'h' });
    expect(configChanges.map(({ profiles }) => profiles)).toEqual(percent === 100 ? ['prod'] : []);
    chosen = now;
  }
});

test('roll-outs apply in the order of their names, in any format', async () => {
  const { content } = await loaded({
    ...FILES,
    's/app-a.properties': 'mollydb.when=region == eu\npool=1\na=1\n',
    's/application-z.env': 'MOLLYDB_WHEN="zone == b"\nPOOL=2\n',
  });
  expect(content(PROD, { labels: { region: 'eu' } })).toEqual({ pool: '1', host: 'h', a: '1' });
  expect(content(PROD, { labels: { region: 'eu', zone: 'b' } })).toMatchObject({ pool: '2', a: '1' });
});

test.each([
  ['fails the schema', 'mollydb.when: a == b\npool: 100\n'],
  ['dangles', 'mollydb.when: a == b\npool: ${s.app.none}\n'],
  ['has a placeholder for no key', 'mollydb.when: a == b\nurl: ${hots}\n'],
  ['has a malformed condition', 'mollydb.when: a = b\npool: 1\n'],
  ['has a misspelt percentage', 'mollydb: {when: a == b, precent: 1}\npool: 1\n'],
  ['has too high a percentage', 'mollydb.percent: 101\npool: 1\n'],
])('a roll-out that %s reaches no one, and has a problem', async (_what, text) => {
  const { content, problems } = await loaded({ ...FILES, 's/app-new.yml': text });
  expect(content(PROD, { id: 'i', labels: { a: 'b' } })).toEqual({ pool: 10, host: 'h' });
  expect(problems()).toContainEqual(expect.objectContaining({ code: 'BAD_ROLLOUT', file: 'app-new.yml' }));
});

test('while its config is held, an instance keeps its roll-out, which can still be withdrawn', async () => {
  const rollout = (percent) => ({ 's/app-new.yml': `mollydb.percent: ${percent}\nhost: \${t.db.host}\n` });
  const { update, content } = await loaded({ ...FILES, ...rollout(100), 't/db.yml': 'host: new\n' });
  await update({ 's/app-prod.yml': 'pool: 999\n' });
  expect(content(PROD)).toEqual({ pool: 10, host: 'new' });
  await update(rollout(0));
  expect(content(PROD)).toEqual({ pool: 10, host: 'h' });
});

test('a pattern that is malformed is not quoted, since a condition may be secret', () => {
  expect(() => parseCondition('tenant matches "(hunter2"')).toThrow(/^this is no RE2 pattern \(missing closing \)\)$/);
});

test("each roll-out is among a config's merges, by which writers are checked, however many there are", async () => {
  const rollouts = IDS.slice(0, 70).map((id) => [`s/app-${id}.yml`, `mollydb.when: id == ${id}\nid: ${id}\n`]);
  const { config, content } = await loaded({ ...FILES, ...Object.fromEntries(rollouts) });
  const tried = () => config(PROD).merges.flatMap(({ leaves }) => leaves.get('id')?.text ?? []);
  expect(tried().sort()).toEqual(IDS.slice(0, 70).sort());
  expect(content(PROD, { labels: { id: 'host-0' } }).id).toBe('host-0');
  expect(tried().sort()).toEqual(IDS.slice(0, 70).sort());
});
