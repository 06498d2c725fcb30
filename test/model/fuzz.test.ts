import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseTemplate } from '../../src/documents/template.js';
import { MollyError } from '../../src/model/errors.js';
import { formatPath, parsePath } from '../../src/model/path.js';
import { parseSelector } from '../../src/model/selector.js';

const SEEDED = { seed: 5, numRuns: 1500 };
const PIECES = [
  'mollydb://',
  '?key=',
  '${',
  '$${',
  'env:',
  '**',
  '%2',
  '%41',
  '%E2',
  '\ud800',
  '😀',
  '\u00a0',
  ...'ab0./%?&#*()|{}[]$:\\+ \n\0é',
];
const text = (minLength = 0) =>
  fc.array(fc.constantFrom(...PIECES), { minLength, maxLength: 10 }).map((pieces) => pieces.join(''));
const address = fc.record({ storage: fc.constantFrom('s', 'é.1-x'), document: text(1), key: text() });

test('a path leads back to its address, alone and inside a reference', () => {
  const property = fc.property(address, (given) => {
    const path = formatPath(given);
    expect(parsePath(path)).toEqual(given);
    expect(parseTemplate(`\${ ${path} | x }`).pieces.map(({ reference }) => reference)).toEqual([
      { form: 'path', address: given, fallback: 'x' },
    ]);
  });
  fc.assert(property, SEEDED);
});

test('a path as a selector picks its own key and those under it, and no other', () => {
  const property = fc.property(address, text(), ({ storage, document, key }, other) => {
    const { hasStorage, hasDocument, hasKey } = parseSelector(formatPath({ storage, document, key }));
    expect([hasStorage(storage), hasDocument(document), hasKey(key), hasKey(`${key}.${other}`)]).toEqual([
      true,
      true,
      true,
      true,
    ]);
    expect([hasDocument(other), hasKey(other)]).toEqual([
      other === document,
      key === '' || `${other}.`.startsWith(`${key}.`),
    ]);
  });
  fc.assert(property, SEEDED);
});

test('any text is a path or a selector, or is refused as bad input', () => {
  const property = fc.property(
    fc.constantFrom('', 'mollydb://', 'mollydb://s/', 'mollydb://s/a?key='),
    text(),
    text(),
    (start, rest, probe) => {
      for (const use of [
        () => parsePath(start + rest),
        () => [parseSelector(start + rest)].map(({ hasDocument, hasKey }) => hasDocument(probe) || hasKey(probe)),
      ]) {
        try {
          use();
        } catch (error) {
          expect([error instanceof MollyError, error.code]).toEqual([true, 'BAD_INPUT']);
        }
      }
    },
  );
  fc.assert(property, SEEDED);
});

test("a template's pieces join to its text", () => {
  const property = fc.property(text(), text(), (a, b) => {
    const value = `${a}\${${b}}${a}`;
    expect(
      parseTemplate(value)
        .pieces.map((piece) => (typeof piece === 'string' ? piece : `${piece.escaped ? '$' : ''}${piece.source}`))
        .join(''),
    ).toBe(value);
  });
  fc.assert(property, SEEDED);
});

// A parser that backtracked, or was quadratic, would not come back from these.
test('hostile input ends', () => {
  expect(parseSelector('mollydb://s/a?key=(a+)+b').hasKey('a'.repeat(50_000))).toBe(false);
  expect(parseSelector(`mollydb://s/a?key=${'**a'.repeat(30)}b`).hasKey('a'.repeat(5000))).toBe(false);
  expect(parseTemplate('${'.repeat(400_000)).pieces).toHaveLength(1);
  expect(parseTemplate(`${'${a'.repeat(200_000)}${'}'.repeat(200_000)}`).pieces).toHaveLength(1);
});

test.each([
  ['mollydb://s/*?key=a.*.c', 'd', 'a.b.c.deep', true],
  ['mollydb://s/*?key=a.*.c', 'd', 'a.b.b.c', false],
  ['mollydb://s/*', 'eu/d', 'a', false],
  ['mollydb://s/**/d?key=a.**.c', 'd', 'a.c', true],
  ['mollydb://s/eu/**', 'eu/west/d', 'a', true],
  ['mollydb://s/d?key=log', 'd', 'logLevel', false],
  ['mollydb://s/d?key=(a|b)', 'd', 'ab', false],
])('%s with the document %s and the key %s is %s', (selector, document, key, expected) => {
  const { hasDocument, hasKey } = parseSelector(selector);
  expect(hasDocument(document) && hasKey(key)).toBe(expected);
});
