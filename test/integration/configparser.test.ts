import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { editFile } from '../../src/formats/edit.js';
import { readFile } from '../../src/formats/read.js';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';

const PYTHON = `
import configparser, json, sys
def read(text):
    parser = configparser.RawConfigParser()
    parser.optionxform = str
    parser.read_string(text)
    return {f'{name}.{key}': value for name in parser.sections() for key, value in parser.items(name)}
json.dump([read(text) for text in json.load(sys.stdin.buffer)], sys.stdout)
`;
const byPython = (texts) => JSON.parse(execFileSync('python3', ['-c', PYTHON], { input: JSON.stringify(texts) }));

function byUs(text) {
  const { leaves } = readFile('a.ini', Buffer.from(text), DEFAULT_LIMITS).reading.parts[0];
  return Object.fromEntries(leaves.map((leaf) => [leaf.key, leaf.text]));
}

// Quotes around a value, a comment after it and a backslash that ends a key's line differ on purpose.
const FIRST = ['', 'x', 'two words', '#ff0000', 'a;b', 'http://h:80/?a=b#c', '%(x)s', 'C:\\new', 'é', '[1]', 'k = v'];
const FURTHER = ['pytest --cov=app', 'k = v', 'py3: x>=1', '[extra]', 'a ; os=="nt"', 'b # c', '"q"', '!py2 x', 'x \\'];
const FILLERS = ['', '', '', '\n', '  \n', '# c\n', '      ; k = 1\n'];

const one = (options) => fc.constantFrom(...options);
const further = fc.array(fc.tuple(one(FILLERS), one([' ', '    ', '\t\t']), one(FURTHER)), { maxLength: 3 });
const pair = fc.tuple(
  one(FILLERS),
  one(['=', ' = ', ': ', ' : ', '  =\t']),
  one(FIRST),
  fc.oneof(fc.constant([]), further),
);
const section = fc.tuple(one(['', '', '  ', '\t']), fc.array(pair, { maxLength: 4 }));
const file = fc.tuple(fc.array(section, { minLength: 1, maxLength: 3 }), one(['\n', '\r\n'])).map(([sections, end]) =>
  sections
    .map(([margin, pairs], s) => {
      const lines = pairs.map(([filler, separator, first, more], k) => {
        const rest = more.map(([before, step, line]) => `${before}${margin}${step}${line}\n`);
        return `${filler}${margin}Key-${k}${separator}${first}\n${rest.join('')}`;
      });
      return `[env:s${s}]\n${lines.join('')}`;
    })
    .join('')
    .replaceAll('\n', end),
);

test('generated files read as configparser reads them', () => {
  const texts = fc.sample(file, { seed: 13, numRuns: 600 });
  expect(texts.map(byUs)).toEqual(byPython(texts));
});

test('after a write, configparser reads the new value and all else as before', () => {
  const lines = fc.tuple(one(FIRST), fc.array(one([...FURTHER, '\nafter a gap']), { maxLength: 3 }));
  const value = fc.option(
    lines.map(([first, more]) => [first, ...more].join('\n')),
    { nil: undefined },
  );
  const key = one(['env:s0.Key-0', 'env:s0.Key-1', 'env:s1.Key-0', 'env:s0.new', 'other.new']);
  const writes = fc
    .sample(fc.record({ text: file, key, value }), { seed: 13, numRuns: 600 })
    .filter(({ text, key, value }) => value !== undefined || key in byUs(text))
    // A file with indented keys is taken for git's, where a comment mark needs quotes.
    .filter(({ text, value = '' }) => !(/^\s+Key/m.test(text) && /^[^\n]*[;#][^\n]*$/.test(value)));
  const edited = writes.map(({ text, key, value }) =>
    editFile('a.ini', Buffer.from(text), { profile: undefined, key, value }, DEFAULT_LIMITS).toString(),
  );
  const before = byPython(writes.map(({ text }) => text));
  expect(writes.length).toBeGreaterThan(400);
  expect(byPython(edited)).toEqual(writes.map(({ key, value }, i) => ({ ...before[i], [key]: value })));
});
