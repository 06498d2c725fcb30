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
    { url: 'http://h?a=b', deps: '\npytest>=7\nmock', x: '1', y: '2' },
  ],
  ['properties', '# c\\\na=x\\\\\n  b=y\\\n#z\\\n\nc=\\', { a: 'x\\', b: 'y#z', c: '' }],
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
  ['ini', '[s]\nk = 1\n', 't.k', 'x;y', '[s]\nk = 1\n\n[t]\nk = "x;y"\n'],
])('in the .%s file %j, %s becomes %j', (extension, text, key, value, expected) => {
  expect(
    editFile(`a.${extension}`, Buffer.from(text), { profile: undefined, key, value }, DEFAULT_LIMITS).toString(),
  ).toBe(expected);
});
