import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { editFile } from '../../src/formats/edit.js';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';

const DELETE = undefined;

function edit(text, key, value, profile = undefined) {
  return editFile('app.yml', Buffer.from(text), { profile, key, value }, DEFAULT_LIMITS).toString();
}

/** Each row is a name, the text before, a key, a value, the text after and perhaps a profile. */
function examples(title, rows) {
  describe(title, () => {
    test.each(rows)('%s', (_, before, key, value, after, profile = undefined) => {
      expect(edit(before, key, value, profile)).toBe(after);
    });
  });
}

// biome-ignore format: one example a line
examples('setting a scalar', [
  ['keeps comments, spacing and other numbers', '# top\na:   1  # one\nb: 1.10\n\nc: 0x1F\n', 'a', 2, '# top\na:   2  # one\nb: 1.10\n\nc: 0x1F\n'],
  ['keeps single quotes', "a: 'x'\n", 'a', "it's", "a: 'it''s'\n"],
  ['keeps double quotes', 'a: "x"\n', 'a', 'y z', 'a: "y z"\n'],
  ['leaves single quotes for a line break', "a: 'x'\n", 'a', 'p\nq', 'a: "p\\nq"\n'],
  ['drops quotes for a number', 'a: "1"\n', 'a', 1, 'a: 1\n'],
  ['fills a value that was left out', 'a: # why\nb: \n', 'a', 'x', 'a: x # why\nb: \n'],
  ['writes null', 'a: 1\n', 'a', null, 'a: null\n'],
  ['replaces a value of several lines', 'a: one\n  two # c\nb: 1\n', 'a', 'x', 'a: x # c\nb: 1\n'],
  ['quotes a comma only inside brackets', 'a: [p, q]\n', 'a.1', 'x,z', 'a: [p, "x,z"]\n'],
  ['gives a lone flow key its colon', '{a, b: 1}\n', 'a', 2, '{a : 2, b: 1}\n'],
  ['gives an explicit key its colon', '? a\n? b\n', 'a', 2, '? a\n: 2\n? b\n'],
  ['sets the winner of a repeated key', 'a: 1\nb: 2\na: 3\n', 'a', 4, 'a: 1\nb: 2\na: 4\n'],
  ['sets the winner of two spellings', 'a.b: 1\na:\n  b: 2\n', 'a.b', 3, 'a.b: 1\na:\n  b: 3\n'],
  ['leaves dotted keys under a scalar', 'log.a: 1\nlog.a.b: 2\n', 'log.a', 3, 'log.a: 3\nlog.a.b: 2\n'],
  ['sets a top-level scalar', '# c\nhello # d\n', '', 'bye', '# c\nbye # d\n'],
  ['sets a key named ""', '"": 1\nb: 2\n', '', 3, '"": 3\nb: 2\n'],
  ['replaces a branch', 'a: # c\n  b: 1\n  d: 2\ne: 3\n', 'a', 5, 'a: 5 # c\ne: 3\n'],
]);

// biome-ignore format: one example a line
examples('a block scalar', [
  ['stays one', 'a: | # c\n    one\n    two\nb: 1\n', 'a', 'p\n\n q\n', 'a: | # c\n    p\n\n     q\nb: 1\n'],
  ['changes its chomping', 'a: |\n  one\n', 'a', 'x', 'a: |-\n  x\n'],
  ['stays folded', 'a: >-\n  one\n  two\n', 'a', 'p\nq', 'a: >-\n  p\n\n  q\n'],
  ['keeps its indentation indicator', 'a: |2\n    one\n', 'a', ' x\n', 'a: |2\n   x\n'],
  ['keeps final empty lines', 'a: |+\n  one\n\nb: 1\n', 'a', 'x\n\n\n', 'a: |+\n  x\n\n\nb: 1\n'],
  ['gives way to quotes for a control character', 'a: |\n  one\nb: 1\n', 'a', 'x\u0007', 'a: "x\\u0007"\nb: 1\n'],
  ['gives way to a number', 'a: | # c\n  one\n\nb: 1\n', 'a', 2, 'a: 2 # c\n\nb: 1\n'],
  ['takes a neighbour after its last line', 'a: |\n  one', 'b', 2, 'a: |\n  one\nb: 2'],
]);

// biome-ignore format: one example a line
examples('adding a key', [
  ['follows the indentation', 'a:\n    b: 1\nz: 1\n', 'a.c.d', 2, 'a:\n    b: 1\n    c:\n        d: 2\nz: 1\n'],
  ['follows lists that are not indented', 'a:\n- 1\n', 'b', [{ c: 1, d: [2] }], 'a:\n- 1\nb:\n- c: 1\n  d:\n  - 2\n'],
  ['stays above the next key’s comment', 'a:\n  b: 1 # c\n\n# z\nz: 1\n', 'a.d', 2, 'a:\n  b: 1 # c\n  d: 2\n\n# z\nz: 1\n'],
  ['appends an item, quoted like the last', 'a:\n  - "p"\n', 'a.1', 'q', 'a:\n  - "p"\n  - "q"\n'],
  ['goes into an item', '- a: 1\n- b: 2\n', '0.c', 3, '- a: 1\n  c: 3\n- b: 2\n'],
  ['goes into braces', 'a: { b: 1 } # c\n', 'a.d.e', 2, 'a: { b: 1, d: {e: 2} } # c\n'],
  ['goes on its own line in brackets', 'a: [\n  1 # c\n]\n', 'a.1', 2, 'a: [\n  1, # c\n  2\n]\n'],
  ['keeps a trailing comma', '[\n  1,\n]\n', '1', 2, '[\n  1,\n  2,\n]\n'],
  ['braces a pair in brackets', '[\n a: 1\n]\n', '0.b', 2, '[\n {a: 1, b: 2}\n]\n'],
  ['is dotted beside dotted keys', 'spring.app.name: x\nport: 1\n', 'spring.app.id', 2, 'spring.app.name: x\nspring.app.id: 2\nport: 1\n'],
  ['nests under a dotted branch', 'a.b:\n  c: 1\n', 'a.b.d', 2, 'a.b:\n  c: 1\n  d: 2\n'],
  ['replaces null', 'a: ~ # c\nz: 1\n', 'a.b', 1, 'a: # c\n  b: 1\nz: 1\n'],
  ['replaces an empty map', 'a: {}\n', 'a.b', 1, 'a:\n  b: 1\n'],
  ['replaces an empty list', 'a: []\n', 'a.0', 1, 'a:\n  - 1\n'],
  ['starts a list only at 0', 'a: 1\n', 'b.404.0', 'x', 'a: 1\nb:\n  "404":\n    - x\n'],
  ['quotes a key that needs it', 'a: 1\n', 'b', { on: 1, '<<': 2, 'k: v': 3 }, 'a: 1\nb:\n  "on": 1\n  "<<": 2\n  "k: v": 3\n'],
  ['fills an empty file', '', 'a.b', 1, 'a:\n  b: 1\n'],
  ['follows a file of comments', '# c', 'a', 1, '# c\na: 1'],
  ['fills an empty part', '--- # c\n...\n', 'a', 1, '--- # c\na: 1\n...\n'],
]);

// biome-ignore format: one example a line
examples('setting a branch', [
  ['touches only what differs', 'a:\n  p: 1.10 # c\n  q: 2 # d\n  r: 3\n', 'a', { s: 4, q: 5, p: 1.1 }, 'a:\n  p: 1.10 # c\n  q: 5 # d\n  s: 4\n'],
  ['shortens a list', 'a: [1, 2, 3]\n', 'a', [1, 5], 'a: [1, 5]\n'],
  ['keeps brackets', 'a: [1]\n', 'a', { b: 1 }, 'a: {b: 1}\n'],
  ['tells a list from a map of numbers', 'a:\n- x\n', 'a', { 0: 'x' }, 'a:\n  "0": x\n'],
  ['replaces an item', '- 1 # c\n- 2\n', '0', { a: 1, b: 2 }, '- a: 1 # c\n  b: 2\n- 2\n'],
  ['works on dotted keys', 'a.b.c: 1\na.d: 2\nz: 1\n', 'a', { b: { c: 5 }, e: 6 }, 'a.b.c: 5\na.e: 6\nz: 1\n'],
  ['removes other spellings', 'a.b: 1\na:\n  c: 2\n', 'a', { c: 2 }, 'a:\n  c: 2\n'],
  ['replaces the whole document', '# c\na: 1\n', '', [1], '# c\n- 1\n'],
]);

// biome-ignore format: one example a line
examples('deleting', [
  ['takes the key’s own lines', '# c\na:\n  b: 1 # d\n  # e\n# f\ng: 2\n', 'a', DELETE, '# c\n# f\ng: 2\n'],
  ['leaves an empty map', 'a: # c\n  b: 1\nd: 2\n', 'a.b', DELETE, 'a: {} # c\nd: 2\n'],
  ['leaves an empty list', 'a:\n- 1\n', 'a.0', DELETE, 'a: []\n'],
  ['leaves an empty root', '# c\na: 1\n', 'a', DELETE, '# c\n{}\n'],
  ['renumbers a list', '- a\n- b\n- c\n', '1', DELETE, '- a\n- c\n'],
  ['keeps an item’s dash', '- a: 1\n  b: 2\n', '0.a', DELETE, '- b: 2\n'],
  ['takes a first entry’s comma', '{a: 1, b: 2}\n', 'a', DELETE, '{b: 2}\n'],
  ['takes a last entry’s comma', '[\n  1, # c\n  2 # d\n]\n', '1', DELETE, '[\n  1 # c\n]\n'],
  ['takes every repeat and spelling', 'a.b: 1\na: {b: 2, c: 3, b: 4}\n', 'a.b', DELETE, 'a: {c: 3}\n'],
  ['takes a branch of dotted keys', 'a.b: 1\nz: 2\na.c: 3\n', 'a', DELETE, 'z: 2\n'],
  ['empties the document', '# c\na: 1\n', '', DELETE, '# c\n'],
]);

// biome-ignore format: one example a line
examples('tags and anchors', [
  ['both stay', 'a: &x !Ref p\n', 'a', 'q', 'a: &x !Ref q\n'],
  ['a type’s tag stays while it is true', 'a: !!str 1\n', 'a', 'q', 'a: !!str q\n'],
  ['a type’s tag goes when it is not', 'a: !!str 1\n', 'a', 2, 'a: 2\n'],
  ['a secret stays one as a branch', 'a: !sensitive p\n', 'a', { b: 1 }, 'a: !sensitive\n  b: 1\n'],
  ['a secret stays one when its branch is set', 'a:\n  b: !sensitive p\n', 'a', 'q', 'a: !sensitive q\n'],
  ['a secret stays one in a new shape', 'a: [!sensitive p]\n', 'a', { 0: 'q' }, 'a: {"0": !sensitive q}\n'],
  ['a secret stays one past an alias', 'a: &x !sensitive p\nb: *x\n', 'b', 'q', 'a: &x !sensitive p\nb: !sensitive q\n'],
  ['a secret stays one past an inner alias', 'a: !sensitive [&x p]\nb: *x\n', 'b', 'q', 'a: !sensitive [&x p]\nb: !sensitive q\n'],
  ['a secret stays one past a merge', 'a: &x !sensitive {p: 1}\nb: {<<: *x}\n', 'b.p', 2, 'a: &x !sensitive {p: 1}\nb: {<<: *x, p: !sensitive 2}\n'],
  ['a secret branch needs no second tag', 'a: !sensitive\n  b: p\n', 'a.b', 'q', 'a: !sensitive\n  b: q\n'],
  ['an alias is replaced', 'a: &x {p: 1}\nb: *x # c\n', 'b', 2, 'a: &x {p: 1}\nb: 2 # c\n'],
  ['a merged key is overridden', 'a: &x {p: 1}\nb:\n  <<: *x\n', 'b.p', 2, 'a: &x {p: 1}\nb:\n  <<: *x\n  p: 2\n'],
  ['a merged branch is copied', 'a: &x {d: {p: 1.10, q: !Ref r}}\nb:\n  <<: *x\n', 'b.d.s', 2, 'a: &x {d: {p: 1.10, q: !Ref r}}\nb:\n  <<: *x\n  d:\n    p: 1.10\n    q: !Ref r\n    s: 2\n'],
  ['an anchor’s key is set if every heir overrides it', 'a: &x {p: 1}\nb: {<<: *x, p: 2}\n', 'a.p', 3, 'a: &x {p: 3}\nb: {<<: *x, p: 2}\n'],
]);

const DEV = '---\nspring.profiles: dev\n';

// biome-ignore format: one example a line
examples('a file of several parts', [
  ['sets in a listed part', 'k: a\n---\n---\nk: b\n', '1.k', 'c', 'k: a\n---\n---\nk: c\n'],
  ['appends a part', 'k: a\n---\nk: b\n', '2.k', 'c', 'k: a\n---\nk: b\n---\nk: c\n'],
  ['deletes a part', 'k: a\n---\nk: b\n---\nk: c\n', '1', DELETE, 'k: a\n---\nk: c\n'],
  ['sets all parts', 'k: a # c\n---\nk: b\n', '', [{ k: 'a' }, { k: 'd' }, 5], 'k: a # c\n---\nk: d\n---\n5\n'],
  ['sets in a profile', `a: 1\n${DEV}a: 2\n`, 'a', 3, `a: 1\n${DEV}a: 3\n`, 'dev'],
  ['adds to the base', `a: 1\n${DEV}b: 2\n`, 'b', 3, `a: 1\nb: 3\n${DEV}b: 2\n`],
  ['starts a base', `${DEV}---\nspring.profiles: qa\n`, 'a', 1, `a: 1\n${DEV}---\nspring.profiles: qa\n`],
  ['sets in the base part that wins', `a: 1\n${DEV}---\na: 2\n`, 'a', 3, `a: 1\n${DEV}---\na: 3\n`],
  ['adds to the base part that has the branch', `a: {b: 1}\n${DEV}---\nz: 2\n`, 'a.c', 3, `a: {b: 1, c: 3}\n${DEV}---\nz: 2\n`],
  ['deletes from every base part', `a: 1\nb: 1\n${DEV}---\na: 2\nc: 1\n`, 'a', DELETE, `b: 1\n${DEV}---\nc: 1\n`],
  ['leaves an overridden list', `a: [1, 2]\n${DEV}---\na: [3, 4]\n`, 'a.0', DELETE, `a: [1, 2]\n${DEV}---\na: [4]\n`],
]);

test.each([
  ...[
    'true',
    '007',
    'a: b',
    '',
    ' x',
    '1.10',
    'a\nb: c',
    '\u0000\u007f\u0085\u2028\ufeff',
    '~',
    '#',
    '- a',
    '*a',
    'a #b',
  ],
  ...['no', 'on', 'Y', '22:22', '2024-01-31', '2024-01-31 10:00:00', '1_000', '0b11', '0o17', '.inf', '=', '1,000'],
])('the text %j is quoted, and reads the same in YAML 1.1 and 1.2', (text) => {
  const result = edit('a: x\n', 'a', text);
  expect(result).toMatch(/^a: "[ -~]*"\n$/);
  for (const version of ['1.1', '1.2']) expect(parse(result, { version })).toEqual({ a: text });
});

test.each(['http://h:1/p?q#f', '${a.b:1}', '1.2.3', '-Xmx1g', 'naïve ☃'])('the text %j needs no quotes', (text) => {
  expect(edit('a: x\n', 'a', text)).toBe(`a: ${text}\n`);
});

// biome-ignore format: one example a line
test.each([
  ['an aliased scalar', 'z: 1\na: &x hunter2\nb: *x\n', 'a', 'q', /also change "b".*line 2.*alias/],
  ['a key that a merge reads', 'a: &x\n  p: hunter2\nb:\n  <<: *x\n', 'a.q', 1, /also change "b.q".*alias/],
  ['deleting an anchor in use', 'a: &x hunter2\nb: *x\n', 'a', DELETE, /line 1.*alias/],
  ['a key under an alias', 'a: &x {p: hunter2}\nb: *x\n', 'b.p', 1, /"b" is an alias/],
  ['deleting a merged key', 'a: &x {p: hunter2}\nb: {<<: *x}\n', 'b.p', DELETE, /<< merge supplies it/],
  ['deleting an override', 'a: &x {p: hunter2}\nb: {<<: *x, p: 1}\n', 'b.p', DELETE, /<< merge supplies it/],
  ['a key under a scalar', 'a: hunter2\n', 'a.b', 1, /"a" is a single value/],
  ['a key under a top-level scalar', 'hunter2\n', 'a', 1, /the document is a single value/],
  ['an index past the end', 'a: [hunter2]\n', 'a.2', 1, /list of length 1/],
  ['a name in a list', 'a: []\n', 'a.b', 1, /list of length 0/],
  ['deleting one of two parts', 'a: 1\n---\nb: 2\n', '0', DELETE, /lose their index/],
  ['naming a profile in a listed part', 'a: 1\n---\nb: 2\n', '1.spring.profiles', 'dev', /which profile/],
  ['moving the base to a profile', `a: 1\n${DEV}`, 'spring.profiles', 'dev', /which profile/],
  ['renaming a profile', `a: 1\n${DEV}`, 'spring.profiles', 'qa', /which profile/, 'dev'],
  ['deleting a profile’s name', `a: 1\n${DEV}b: 1\n`, 'spring.profiles', DELETE, /which profile/, 'dev'],
])('refuses %s', (_, text, key, value, reason, profile = undefined) => {
  const refusal = (message) => expect.objectContaining({ code: 'BAD_INPUT', message });
  expect(() => edit(text, key, value, profile)).toThrow(refusal(expect.stringMatching(reason)));
  expect(() => edit(text, key, value, profile)).toThrow(refusal(expect.not.stringContaining('hunter2')));
});
