import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { editFile } from '../../src/formats/edit.js';
import { readFile } from '../../src/formats/read.js';
import { render } from '../../src/formats/render.js';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';
import { jsonToTree, nest, treeToJson } from '../../src/model/tree.js';
import { plainValue } from '../../src/model/value.js';
import { variableName } from '../../src/model/variable-name.js';

// Each sample has name = café on line 2, db.host = h, and db.port = 1.10 last. `broken` is at fault on its line 2.
const FORMATS = {
  YAML: {
    file: 'a.yml',
    sample: '# note\nname: café\ndb:\n  host: h # why\n  port: 1.10\n',
    added: '  port: 1.10\n  user: u\n',
    broken: 'a: 1\nb: "\\qhunter2"\n',
    twice: 'k: a\nk: b\n',
  },
  JSON: {
    file: 'a.json',
    sample: '{ // note\n\t"name": "café",\n\t"db": {\n\t\t"host": "h", // why\n\t\t"port": 1.10\n\t}\n}\n',
    added: '\t\t"port": 1.10,\n\t\t"user": "u"\n',
    broken: '{"a": 1,\n"b": hunter2}',
    twice: '{"k": "a",\n"k": "b"}',
  },
  TOML: {
    file: 'a.toml',
    sample: '# note\nname = "café"\n\n[db]\n  host = "h" # why\n  port = 1.10\n',
    added: '  port = 1.10\n  user = "u"\n',
    broken: 'a = 1\nb = hunter2\n',
  },
  INI: {
    file: 'a.ini',
    sample: '; note\nname=café\n\n[db]\n  host=h ; why\n  port=1.10\n',
    added: '  port=1.10\n  user=u\n',
    broken: 'a = 1\n[hunter2\n',
    twice: 'k = a\nk = b\n',
    isFlat: true,
  },
  PROPERTIES: {
    file: 'a.properties',
    sample: '# note\nname: café\ndb.host: h\ndb.port: 1.10\n',
    added: 'db.port: 1.10\ndb.user: u\n',
    broken: 'a=1\nb=C:\\users\\hunter2\n',
    twice: 'k=a\nk=b\n',
    isFlat: true,
  },
  ENV: {
    file: 'a.env',
    sample: '# note\nname=café\nexport db.host=h # why\nexport db.port=1.10\n',
    added: 'export db.port=1.10\nexport db.user=u\n',
    broken: 'a=1\nb hunter2\n',
    twice: 'k=a\nk=b\n',
    isFlat: true,
  },
};
const SEEDED = { seed: 7, numRuns: 150 };
const TRICKY = [
  'true',
  '007',
  'a: b',
  '',
  ' x ',
  '"q"',
  "it's",
  'a # b',
  'a ; b',
  '#',
  '\\',
  'C:\\new',
  '${HOME} `id` $(id)',
  'a\nb=c',
  '= x',
  '[x]',
  'é😀',
  '\t',
  'no',
];
const anyText = fc.oneof(
  fc.constantFrom(...TRICKY),
  fc.string({ unit: fc.constantFrom(...'ab "\'\\#;=:$`[]{},\n\r\t\x7f\u2028é'), maxLength: 8 }),
);

describe.each(Object.entries(FORMATS))('%s', (format, { file, sample, added, broken, twice, isFlat }) => {
  const read = (bytes, limits = {}) => readFile(file, Buffer.from(bytes), { ...DEFAULT_LIMITS, ...limits });
  const leavesOf = (bytes) => read(bytes).reading.parts[0].leaves;
  const textsOf = (bytes) => Object.fromEntries(leavesOf(bytes).map(({ key, text }) => [key, text]));
  const contentOf = (bytes) => treeToJson(nest(leavesOf(bytes).map((leaf) => ({ place: leaf, value: leaf }))));
  const edit = (bytes, key, value) =>
    editFile(file, Buffer.from(bytes), { profile: undefined, key, value }, DEFAULT_LIMITS);
  const TEXTS = { name: 'café', 'db.host': 'h', 'db.port': '1.10' };
  /** Whether the format may refuse this text. */
  const isBeyond = (text) =>
    (format === 'INI' && /[\n\r]|["'].*[;#]|[;#].*["']/s.test(text)) || (format === 'ENV' && text.includes('\r'));

  test('has exact digits, types and lines', () => {
    expect(textsOf(sample)).toEqual(TEXTS);
    expect([leavesOf(sample)[0].line, leavesOf(sample)[2].type]).toEqual([2, isFlat ? 'STRING' : 'FLOAT']);
  });

  test.each(['utf8', 'utf16le', 'utf16be', 'utf32le', 'windows1252'])(
    'reads and keeps %s, with any mark and line ends',
    (encoding) => {
      for (const [end, addBOM] of [
        ['\r\n', true],
        ['\r', false],
        ['\n', false],
      ]) {
        const encode = (text) => iconv.encode(text.replaceAll('\n', end), encoding, { addBOM });
        expect(leavesOf(encode(sample))).toEqual(leavesOf(sample));
        expect(read(encode(sample)).reading.warnings.map(({ code }) => code)).toEqual(
          encoding === 'windows1252' ? ['ENCODING'] : [],
        );
        expect(edit(encode(sample), 'db.host', 'g')).toEqual(encode(sample.replace(/\bh\b/, 'g')));
      }
    },
  );

  test('an empty file has no properties, and takes a first one', () => {
    expect([leavesOf(''), leavesOf('\n\n'), textsOf(edit('', 'db.host', 'h'))]).toEqual([[], [], { 'db.host': 'h' }]);
  });

  test('an error has its line and column, and quotes nothing', () => {
    const { error } = read(broken);
    expect(error).toMatchObject({
      code: 'SYNTAX',
      line: 2,
      column: expect.any(Number),
      message: expect.not.stringContaining('hunter2'),
    });
  });

  test('an error in a file that is not UTF-8 says that too', () => {
    expect(read(Buffer.from(broken.replace('hunter2', 'hunt\xe9r2'), 'latin1')).error.message).toContain(
      'Save it as UTF-8',
    );
  });

  test('of a repeated key the last wins, with a warning, unless the format forbids it', () => {
    if (!twice) return expect(read('k = 1\nk = 2\n').error).toMatchObject({ code: 'SYNTAX', line: 2 });
    expect([textsOf(twice), read(twice).reading.warnings[0].message]).toEqual([
      { k: 'b' },
      expect.stringMatching(/line 1.*line 2/),
    ]);
    expect([textsOf(edit(twice, 'k', 'c')), textsOf(edit(twice, 'k', undefined)).k]).toEqual([{ k: 'c' }, undefined]);
  });

  test.each([
    ['properties', 3],
    ['valueBytes', 5],
    ['fileBytes', Buffer.byteLength(sample)],
  ])('holds to the limit on %s', (limit, needed) => {
    expect([read(sample, { [limit]: needed }).error, read(sample, { [limit]: needed - 1 }).error.code]).toEqual([
      undefined,
      'LIMIT_EXCEEDED',
    ]);
  });

  test('reads a value of any length up to the limit, and keeps it through an edit', () => {
    const long = 'a "é" \\ '.repeat(20_000).trim();
    expect(textsOf(edit(edit(sample, 'db.port', long), 'db.user', 'u'))).toEqual({
      ...TEXTS,
      'db.port': long,
      'db.user': 'u',
    });
    expect(read(edit(sample, 'name', long), { valueBytes: 1000 }).error.message).toContain('--max-value-bytes');
  });

  test('a file of comments has no properties', () => {
    expect(leavesOf(format === 'JSON' ? '// a\n/* b */' : '# a\n  # b')).toEqual([]);
  });

  test('survives deep brackets', () => {
    const { error, reading } = read(
      { YAML: 'k: ', JSON: '' }[format]?.concat('['.repeat(200_000)) ?? `k = ${'['.repeat(200_000)}`,
    );
    expect(isFlat ? reading.parts[0].leaves.length : error.code).toBe(isFlat ? 1 : 'LIMIT_EXCEEDED');
  });

  test("a new key follows the file's own manner, and deleting it gives the file back", () => {
    const edited = edit(sample, 'db.user', 'u').toString();
    expect(edited).toContain(added);
    expect(edit(edited, 'db.user', undefined).toString()).toBe(sample);
  });

  test('a map changes only what differs, and a branch can be deleted', () => {
    const edited = edit(sample, 'db', { host: 'h', pool: { max: 'm' } });
    expect(textsOf(edited)).toEqual({ name: 'café', 'db.host': 'h', 'db.pool.max': 'm' });
    expect(edited.toString().includes('why')).toBe(sample.includes('why'));
    expect(textsOf(edit(sample, 'db', undefined))).toEqual({ name: 'café' });
  });

  test('any text stays text, and adds no key', () => {
    const property = fc.property(
      anyText,
      fc.constantFrom('name', 'db.host', 'db.new', 'new', 'other.new'),
      (text, key) => {
        fc.pre(!isBeyond(text));
        const edited = edit(sample, key, text);
        expect([textsOf(edited), leavesOf(edited).find((leaf) => leaf.key === key).type]).toEqual([
          { ...TEXTS, [key]: text },
          'STRING',
        ]);
      },
    );
    fc.assert(property, SEEDED);
  });

  const name = fc.constantFrom('a', 'b', 'c_d', 'e', '__proto__');
  const scalar = isFlat
    ? anyText.filter((text) => !isBeyond(text))
    : fc.oneof(
        anyText,
        fc.boolean(),
        fc.integer(),
        fc.constant(1.5),
        ...(format === 'TOML' ? [] : [fc.constant(null)]),
      );
  const least = isFlat ? 1 : 0;
  const mapOf = (inner, minKeys = least) =>
    fc
      .uniqueArray(fc.tuple(name, inner), { selector: ([key]) => key, minLength: minKeys, maxLength: 3 })
      .map(Object.fromEntries);
  const deeper = (inner) =>
    fc.oneof(
      scalar,
      mapOf(inner),
      fc.array(inner, { minLength: least, maxLength: 3 }),
      fc.array(mapOf(inner), { minLength: 1, maxLength: 2 }),
    );
  const content = mapOf(deeper(deeper(scalar)), 1);
  const flat = (json, key = '') =>
    typeof json === 'object'
      ? Object.entries(json).flatMap(([step, child]) => flat(child, key ? `${key}.${step}` : step))
      : [[format === 'ENV' ? variableName(key) : key, json]];

  test('any content reads back from its rendering', () => {
    const property = fc.property(content, (json) => {
      const text = render(jsonToTree(json), format);
      expect(isFlat ? textsOf(text) : contentOf(text)).toEqual(isFlat ? Object.fromEntries(flat(json)) : json);
    });
    fc.assert(property, SEEDED);
  });

  test('any edit of any rendering does what it would do to the content', () => {
    const places = (json, at = []) =>
      typeof json === 'object' && json
        ? Object.keys(json).flatMap((step) => [[...at, step], ...places(json[step], [...at, step])])
        : [];
    const property = fc.property(
      content,
      fc.nat(),
      fc.constantFrom('set', 'add', 'delete'),
      deeper(scalar),
      (json, pick, kind, value) => {
        const text = render(jsonToTree(json), format);
        if (isFlat) {
          const keys = Object.keys(textsOf(text));
          const key = kind === 'add' ? 'fresh' : keys[pick % keys.length];
          const { [key]: _gone, ...rest } = textsOf(text);
          fc.pre(typeof value === 'string');
          return void expect(textsOf(edit(text, key, kind === 'delete' ? undefined : value))).toEqual(
            kind === 'delete' ? rest : { ...rest, [key]: value },
          );
        }
        const expected = JSON.parse(JSON.stringify(json));
        const place = places(json)[pick % places(json).length];
        const parent = place.slice(0, -1).reduce((inner, step) => inner[step], expected);
        const step = kind === 'add' ? (Array.isArray(parent) ? parent.length : 'fresh') : place.at(-1);
        // A TOML list of tables can hold nothing else, and a table that loses all it has may go with it.
        const isTables =
          format === 'TOML' && Array.isArray(parent) && parent.every((item) => item?.constructor === Object);
        fc.pre(
          !(isTables && kind !== 'delete' && value?.constructor !== Object) &&
            !(format === 'TOML' && kind === 'delete' && Object.keys(parent).length === 1),
        );
        if (kind !== 'delete')
          Object.defineProperty(parent, step, { value, enumerable: true, configurable: true, writable: true });
        else if (Array.isArray(parent)) parent.splice(Number(step), 1);
        else delete parent[step];
        expect(
          contentOf(edit(text, [...place.slice(0, -1), step].join('.'), kind === 'delete' ? undefined : value)),
        ).toEqual(expected);
      },
    );
    fc.assert(property, { ...SEEDED, numRuns: 300 });
  });
});

test.each([
  ['TOML', { a: { b: null } }, '"a.b"'],
  ['TOML', [1], 'the document'],
  ['INI', { a: { b: 'x\n' } }, '"a.b"'],
  ['INI', { 'a=b': 'x' }, '"a=b"'],
  ['ENV', { a: { b: 1 }, a_b: 2 }, '"a.b" and "a_b"'],
  ['ENV', { a: '\0' }, '"a"'],
  ['PROPERTIES', 'x', 'the document'],
  ['ENV', { 'a.b': 1, a: { b: 2 } }, '"a.b"'],
  ['YAML', { a: ['\ud800'] }, '"a.0"'],
])("%s names what it can't hold of %j", (format, json, named) => {
  expect(() => render(jsonToTree(json), format)).toThrow(named);
});

test('a shell reads an ENV rendering as it was meant, and runs nothing in it', () => {
  const script = `${render(jsonToTree({ v: TRICKY }), 'ENV')}printf '%s\\0' ${TRICKY.map((_, i) => `"$V_${i}"`).join(' ')}`;
  expect(execFileSync('sh', ['-c', script], { encoding: 'utf8' }).split('\0').slice(0, -1)).toEqual(TRICKY);
});

test('YAML numbers are spelled as YAML 1.1 reads them too', () => {
  expect(render(['1e3', '1.5E-7', '-.5', '0o17', '0x1e3'].map(plainValue), 'YAML')).toBe(
    '- 1.0e+3\n- 1.5E-7\n- -0.5\n- 15\n- 0x1e3\n',
  );
});

test('a rendering keeps digits where the format can, and respells them where it must', () => {
  const { leaves } = readFile('a.toml', Buffer.from('a = 1.10\nb = 1_000\nc = 0x1F\nd = "no"\n'), DEFAULT_LIMITS)
    .reading.parts[0];
  const tree = nest(leaves.map((leaf) => ({ place: leaf, value: leaf })));
  expect(['YAML', 'JSON', 'TOML'].map((format) => render(tree, format))).toEqual([
    'a: 1.10\nb: 1000\nc: 0x1F\nd: "no"\n',
    '{\n  "a": 1.10,\n  "b": 1000,\n  "c": 31,\n  "d": "no"\n}\n',
    'a = 1.10\nb = 1_000\nc = 0x1F\nd = "no"\n',
  ]);
});
