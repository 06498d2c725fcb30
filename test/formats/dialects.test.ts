import { expect, test } from 'vitest';
import { editFile } from '../../src/formats/edit.js';
import { readFile } from '../../src/formats/read.js';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';
import { toJson } from '../../src/model/value.js';

test.each([
  ['json', '/* c */ [1, {"a": 12345678901234567890, "b": [],},]', { 0: 1, '1.a': '12345678901234567890', '1.b': [] }],
  ['json', '{"a": {"x": 1}, "a": {"y": 2}}', { 'a.y': 2 }],
  [
    'toml',
    'a.b = 0b11\nd = 1979-05-27\ni = inf\nbig = 9223372036854775807\n',
    { 'a.b': 3, d: '1979-05-27', i: 'inf', big: '9223372036854775807' },
  ],
  [
    'toml',
    '[[s]]\n[[s]]\nn = """\nx"""\n[s.t]\n[e]\n[p]\n[p.q]\nr = { s = [true] }\n',
    { 's.0': {}, 's.1.n': 'x', 's.1.t': {}, e: {}, 'p.q.r.s.0': true },
  ],
  ['properties', '! c\na\\ b : x\\\n   y\\u00e9\nc d\ne\nl[0]=#f', { 'a b': 'xyé', c: 'd', e: '', 'l[0]': '#f' }],
  [
    'env',
    'A=a#b\nB= # none\nC="x\\n\\"y" # c\nD=\'l1\nl2\\n\'\nexport E = two words \nF=',
    { A: 'a#b', B: '', C: 'x\n"y', D: 'l1\nl2\\n', E: 'two words', F: '' },
  ],
  [
    'ini',
    'top=a;b\n[remote "o"] ; c\n\turl = http://h/#x\n\tp = "C:\\new ; x" ; c\nflag\ncolon: v\nlist =\n  one\n  two\n',
    {
      top: 'a;b',
      'remote "o".url': 'http://h/#x',
      'remote "o".p': 'C:\\new ; x',
      'remote "o".flag': '',
      'remote "o".colon': 'v',
      'remote "o".list': '\none\ntwo',
    },
  ],
  [
    'ini',
    'url: http://h?a=b\ndeps =\n  pytest>=7\n  mock\nx = 1\n  y = 2\n',
    { url: 'http://h?a=b', deps: '\npytest>=7\nmock', x: '1\ny = 2' },
  ],
  ['properties', '# c\\\na=x\\\\\n  b=y\\\n#z\\\n\nc=\\', { a: 'x\\', b: 'y#z', c: '' }],
  [
    'env',
    "A='it'\\''s'\nB='it\\'s'\nBARE\nexport ALSO # c\nC='a'\"'\"'b'\nD='C:\\d\\'\nE='x\\''\nF=''\n",
    { A: "it's", B: "it's", C: "a'b", D: 'C:\\d\\', E: "x'", F: '' },
  ],
  ['ini', 'a =\n  x ; y\n\n  ; c\n  [z]\n  k: "v"\n\nb = 1\n', { a: '\nx ; y\n\n[z]\nk: "v"', b: '1' }],
  [
    'ini',
    '\ta = x \\\n\t-y \\\n    z=1\n\td = C:\\t\\\n\te =\n\tf = 1\n',
    { a: 'x -y z=1', d: 'C:\\t\\', e: '', f: '1' },
  ],
  [
    'ini',
    'a = #ff0000 ; c\nb = # none\nc = 1px #00ff00\nd = 1 #c\ne = #fff, #000\nf = #\n',
    { a: '#ff0000', b: '', c: '1px #00ff00', d: '1', e: '#fff, #000', f: '#' },
  ],
  [
    'ini',
    'host:db1\nu:http://h?a=b\nDb:Host=x\nl[]=a\n!include C:\\x\nl[]=b\n',
    { host: 'db1', u: 'http://h?a=b', 'Db:Host': 'x', 'l.0': 'a', 'l.1': 'b' },
  ],
  ['yml', '--- |\n<<<<<<< a\n=======\n', { '': '<<<<<<< a\n=======\n' }],
  ['yml', 'a: |\n  <<<<<<< a\n', { a: '<<<<<<< a\n' }],
  ['toml', "a = '''\nHeading\n=======\n'''", { a: 'Heading\n=======\n' }],
])('a .%s file reads %j', (extension, text, expected) => {
  const { leaves } = readFile(`a.${extension}`, Buffer.from(text), DEFAULT_LIMITS).reading.parts[0];
  expect(Object.fromEntries(leaves.map((leaf) => [leaf.key, toJson(leaf)]))).toEqual(expected);
});

test.each([
  ['json', '{"a":1,"b":2}', 'c', 3, '{"a":1,"b":2,"c":3}'],
  ['json', '{"a":1}', 'b', { c: [1, 2] }, '{"a":1,"b":{"c":[1,2]}}'],
  ['json', '{\n  "a" : 1\n}', 'b', 2, '{\n  "a" : 1,\n  "b" : 2\n}'],
  ['json', '{\n"a": 1, /* x */ "b": 2 /* y */\n}', 'a', undefined, '{\n/* x */ "b": 2 /* y */\n}'],
  ['json', '{ "a": 1, "b": 2 }', 'b', undefined, '{ "a": 1 }'],
  ['json', '{ "a": 1, "b": 2 }', 'a', undefined, '{ "b": 2 }'],
  ['json', '[\n  1, // one\n  2, // two\n]\n', '2', 3, '[\n  1, // one\n  2, // two\n  3,\n]\n'],
  ['json', '{\n  "a": 1, // one\n  "b": 2 // two\n}', 'b', undefined, '{\n  "a": 1 // one\n}'],
  ['json', '{\n    "a": {}\n}', 'a.b.0', 1, '{\n    "a": {\n        "b": [\n            1\n        ]\n    }\n}'],
  ['json', '{ // only\n}', 'a', 1, '{ // only\n  "a": 1\n}'],
  ['json', '{"editor.size": 1}', 'editor.font', 'x', '{"editor.size": 1, "editor.font": "x"}'],
  ['json', '{"a": null}', 'a.b', 1, '{"a": {"b": 1}}'],
  ['toml', "p = 'x' # c\n", 'p', 'C:\\y', "p = 'C:\\y' # c\n"],
  ['toml', '# top\n\n# about t\n[t]\nk = 1\n', 'n', 1, '# top\n\nn = 1\n\n# about t\n[t]\nk = 1\n'],
  ['toml', '[t]\nk = 1\n', 'u.v', 1, '[t]\nk = 1\n\n[u]\nv = 1\n'],
  ['toml', '[[s]]\nn = 1\n\n[z]\n', 's.1.n', 2, '[[s]]\nn = 1\n\n[[s]]\nn = 2\n\n[z]\n'],
  ['toml', '[[s]]\nn = 1\n\n[[s]]\nn = 2\n', 's.0', undefined, '[[s]]\nn = 2\n'],
  ['toml', 'l = [\n  1, # one\n]\ni = { a = 1 }\n', 'l.1', 2, 'l = [\n  1, # one\n  2,\n]\ni = { a = 1 }\n'],
  ['toml', 'i = { a = 1 }\n', 'i.b.c', 2, 'i = { a = 1, b.c = 2 }\n'],
  ['properties', 'a = x\\\n  y\nb\n', 'a', 'é', 'a = \\u00e9\nb\n'],
  ['toml', 'a=1\n[t]\n', 'u', { v: 1 }, 'a=1\n[t]\n\n[u]\nv=1\n'],
  ['toml', 'a = """\nx\n"""\n', 'a', 'p\\\n"q"', 'a = """\np\\\\\n\\"q\\""""\n'],
  ['toml', "a = '''x\n'''\n", 'a', '\np\\', "a = '''\n\np\\'''\n"],
  ['toml', 'd = 1979-05-27\n', 'd', '1980-01-01', 'd = 1980-01-01\n'],
  ['toml', 'd = 1979-05-27\n', 'd', '1980-13-01', 'd = "1980-13-01"\n'],
  ['properties', 'l[0]=a\n', 'l', ['a', 'b'], 'l[0]=a\nl[1]=b\n'],
  ['env', 'A="x\ny"\n', 'A', 'p\nq', 'A="p\nq"\n'],
  ['ini', 'k:\n', 'k', 'x=y', 'k: x=y\n'],
  ['ini', 'k =\n', 'k', 'v', 'k = v\n'],
  ['ini', '[s]\nk = 1\n[s.u]\nk = 1\n[t]\nk = 2\n', 's', undefined, '[t]\nk = 2\n'],
  ['ini', '[s]\nk = 1\n', 's.k', undefined, '[s]\n'],
  ['properties', 'a=1\nb\n', 'b', 2, 'a=1\nb=2\n'],
  ['properties', 'l[0]=a\nl[1]=b\n', 'l', ['z'], 'l[0]=z\n'],
  ['env', 'A="x" # c\n', 'A', 'y', 'A="y" # c\n'],
  ['env', 'A= # c\n', 'A', 'y', 'A= y # c\n'],
  ['ini', '[s]\nk = 1\n', 'top', 'x', 'top = x\n[s]\nk = 1\n'],
  ['ini', '[s]\nk = "1"\n', 't.k', 'x;y', '[s]\nk = "1"\n\n[t]\nk = "x;y"\n'],
  ['properties', 'a=1\na.b=2\na[0]=3\n', 'a', undefined, 'a.b=2\na[0]=3\n'],
  ['ini', 's = 1\n[s]\nk = 2\n', 's', undefined, '[s]\nk = 2\n'],
  ['yml', 'a: 1\na.b: 2\n', 'a', undefined, 'a.b: 2\n'],
  ['json', '{"a": 1, "a.b": 2}', 'a', undefined, '{"a.b": 2}'],
  ['toml', 'a = 1\n"a.b" = 2\n', 'a', undefined, '"a.b" = 2\n'],
  ['env', "A='x'\n", 'A', '${B} $(id) $${C}', 'A="${B} \\$(id) $${C}"\n'],
  ['env', "A='p${x}'\n", 'A', 'q${y}', "A='q${y}'\n"],
  ['env', "A='p${x}'\n", 'A', '${mollydb://s/d?key=k}', 'A="${mollydb://s/d?key=k}"\n'],
  ['env', "A='it'\\''s' # c\nB\n", 'A', 'x', "A='x' # c\nB\n"],
  ['ini', 'a =\n\tx=1\n\ty\nb = 1\n', 'a', 'z', 'a = z\nb = 1\n'],
  ['ini', 'a =\n\tx=1\n\ty\nb = 1\n', 'a', '\np\nq', 'a =\n\tp\n\tq\nb = 1\n'],
  ['ini', 'a = 1 ; c\n', 'a', 'p\nq', 'a = p\n    q\n ; c\n'],
  ['ini', 'a = x \\\n  y\nb = 1\n', 'a', undefined, 'b = 1\n'],
  ['ini', 'c = #ff0000\n', 'c', '#00ff00', 'c = #00ff00\n'],
  ['ini', '[s]\nl[]=a\nk=1\n', 's.l.1', 'b', '[s]\nl[]=a\nl[]=b\nk=1\n'],
  ['ini', '[s]\nl[]=a\nl[]=b\n', 's.l.0', undefined, '[s]\nl[]=b\n'],
  ['ini', 'l[]=a\n', 'l', ['x', 'y', 'z'], 'l[]=x\nl[]=y\nl[]=z\n'],
  ['ini', '[s]\n  [t]\n', 's.k', 'v', '[s]\n  k = v\n  [t]\n'],
])('in the .%s file %j, %s becomes %j', (extension, text, key, value, expected) => {
  expect(
    editFile(`a.${extension}`, Buffer.from(text), { profile: undefined, key, value }, DEFAULT_LIMITS).toString(),
  ).toBe(expected);
});

const read = (file, text) => readFile(file, Buffer.from(text), DEFAULT_LIMITS);

test.each([
  ["'a${U}'", 'a${U}', true],
  ['"a\\${U}"', 'a${U}', true],
  ['a\\${U}', 'a${U}', true],
  ['"\\${U}${U}"', '${U}${U}', [0]],
  ['"\\$${U}"', '$${U}', [0]],
  ['"\\\\${U}"', '\\${U}', undefined],
  ["'$5'", '$5', undefined],
])('in ENV, %s is %s with the literal places %j', (written, text, literal) => {
  const [leaf] = read('a.env', `A=${written}\n`).reading.parts[0].leaves;
  expect([leaf.text, leaf.literal]).toEqual([text, literal]);
});

test.each([
  ['[s]\n!includedir /etc/d/\n', /directive is skipped/],
  ['a = 1\n b = 2\n', /continues that value/],
  ['e = a\ne = b\n', /Only the last is served\.$/],
])('the INI file %j has a warning', (text, message) => {
  expect(read('a.ini', text).reading.warnings).toMatchObject([{ line: 2, message: expect.stringMatching(message) }]);
});

test.each(['yml', 'json', 'toml', 'ini', 'properties', 'env'])('conflict markers break a .%s file', (extension) => {
  for (const text of ['\n<<<<<<< HEAD\nk=2\n=======\nk=3\n>>>>>>> topic\n', '\r\n>>>>>>> topic\r\n']) {
    expect(read(`a.${extension}`, text).error).toMatchObject({ line: 2, message: expect.stringContaining('conflict') });
    expect(() => editFile(`a.${extension}`, Buffer.from(text), { key: 'k', value: 1 }, DEFAULT_LIMITS)).toThrow(
      /conflict/,
    );
  }
});

test.each([
  ['a.yml', 'db:\n\xa0 host: h\n'],
  ['a.properties', '\nhost\xa0= h\n'],
])('a no-break space at the edge of a key in %s is a warning', (file, text) => {
  expect(read(file, text).reading.warnings).toMatchObject([{ line: 2, message: expect.stringContaining('no-break') }]);
});

test.each([
  ['a.toml', 'a\xa0= 1\n', /no-break space/],
  ['a.yml', '```yaml\na: 1\n```\n', /Markdown fence/],
])('an error in %s names what was pasted with the text', (file, text, hint) => {
  expect(read(file, text).error.message).toMatch(hint);
});

test('a null in an item of JSON gives way to a map, unless the new key goes on with 0', () => {
  const set = (key) =>
    JSON.parse(editFile('a.json', Buffer.from('[{"b": null}]'), { key, value: 1 }, DEFAULT_LIMITS).toString());
  expect([set('0.b.5'), set('0.b.0')]).toEqual([[{ b: { 5: 1 } }], [{ b: [1] }]]);
});
