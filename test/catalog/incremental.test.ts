import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatPath } from '../../src/model/path.js';
import { sameValue } from '../../src/model/value.js';
import { catalogOfTexts, loaded } from '../support/catalog.js';

// Few names, so that references often meet their targets, each other and themselves.
const storage = fc.constantFrom('s', 't');
const document = fc.constantFrom('a', 'A', 'b');
const key = fc.constantFrom('x', 'y', 'm', 'm.p', 'm.q');
const reference = fc.oneof(
  fc
    .tuple(storage, document, key, fc.constantFrom('', '', '|9'))
    .map(([s, d, k, rest]) => `\${mollydb://${s}/${d}?key=${k}${rest}}`),
  fc.tuple(storage, document, key).map((parts) => `\${${parts.join('.')}}`),
  key.map((k) => `\${${k}}`),
  fc.constantFrom('${env:V}', '$${s.a.x}', '${mollydb://s/b}'),
);
const value = fc.oneof(
  fc.constantFrom('1', '2', 'text', '!sensitive secret', '[]'),
  fc.array(reference, { minLength: 1, maxLength: 2 }).map((parts) => `"${parts.join('-')}"`),
);
const part = fc
  .shuffledSubarray(['x', 'y', 'm'])
  .chain((keys) =>
    fc.tuple(
      ...keys.map((name) =>
        fc
          .tuple(value, value, fc.boolean())
          .map(([p, q, isMap]) => (name === 'm' && isMap ? `m:\n  p: ${p}\n  q: ${q}\n` : `${name}: ${p}\n`)),
      ),
    ),
  )
  .map((lines) => lines.join(''));
const text = fc.oneof(
  { arbitrary: part, weight: 6 },
  { arbitrary: fc.constant(null), weight: 2 },
  { arbitrary: part.map((own) => `${own}---\nspring.profiles: dev\n${own}`), weight: 1 },
);
const documentEdit = fc.tuple(
  fc
    .tuple(storage, document, fc.constantFrom('yml', 'yml', 'yaml'))
    .map(([s, d, extension]) => `${s}/${d}.${extension}`),
  text,
);
const schemaEdit = fc.tuple(fc.constant('s/a.schema.json'), fc.constantFrom(null, '{"required":["x"]}'));
const step = fc.record({
  texts: fc
    .array(fc.oneof({ arbitrary: documentEdit, weight: 30 }, { arbitrary: schemaEdit, weight: 1 }), {
      minLength: 1,
      maxLength: 3,
    })
    .map(Object.fromEntries),
  variables: fc.constantFrom(undefined, undefined, undefined, {}, { V: '1' }, { V: '2' }),
  options: fc.constantFrom({}, {}, {}, { s: { sensitive: ['x'] } }, { s: {} }),
});

test('Converges: after any sequence of edits the incremental state equals a fresh load, and the changes lead there', async () => {
  const met = new Set();
  const property = fc.asyncProperty(fc.array(step, { minLength: 4, maxLength: 12 }), async (steps) => {
    const subject = catalogOfTexts();
    const inputs = { texts: {}, variables: {}, options: {} };
    const replica = new Map();
    for (const { texts, variables, options } of steps) {
      // Without its past, which alone tells a lost placeholder from another tool's.
      const inForce = { s: {}, t: {}, ...inputs.options, ...options };
      const { changes } = await subject.update(texts, { variables, options, accepted: 's' });
      for (const accepted of ['t', 's'].filter((name) => subject.catalog.memory.owners('lost', name).length > 0))
        changes.push(...(await subject.update({}, { options: { [accepted]: inForce[accepted] }, accepted })).changes);
      Object.assign(inputs, {
        texts: { ...inputs.texts, ...texts },
        variables: variables ?? inputs.variables,
        options: { ...inputs.options, ...options },
      });
      const fresh = await loaded(inputs.texts, inputs);
      const dump = subject.dump();
      expect(dump).toEqual(fresh.dump());
      const ofFiles = ({ problems }) => problems().filter(({ config }) => config === undefined);
      expect(ofFiles(subject)).toEqual(ofFiles(fresh));
      for (const { code } of ofFiles(fresh)) met.add(code);

      for (const changed of changes) {
        for (const change of changed.changes) {
          const path = formatPath({ ...changed, key: change.key });
          expect(replica.has(path)).toBe(change.before !== undefined);
          if (change.after) replica.set(path, change.after);
          else replica.delete(path);
        }
      }
      expect([...replica.keys()].sort()).toEqual(Object.keys(dump).sort());
      expect(
        [...replica].filter(([path, known]) => !sameValue(known, dump[path]) || known.resolved !== dump[path].resolved),
      ).toEqual([]);
    }
  });
  await fc.assert(property, { seed: 20_261_218, numRuns: 120 });
  expect([...met].sort()).toEqual(['CYCLE', 'DANGLING_REFERENCE', 'NAME_CLASH', 'SCHEMA', 'UNRESOLVED_REFERENCE']);
});
