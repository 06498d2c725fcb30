import { parseEnv } from 'node:util';
import { parse as parseIni } from 'ini';
import { expect, test } from 'vitest';
import { editFile } from '../../src/formats/edit.js';
import { readFile } from '../../src/formats/read.js';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';
import { nest, treeToJson } from '../../src/model/tree.js';

const INI = `; top
name = shop
empty =

[database]
host=db.local ; why
# port = 1
port = 0755
url = "postgres://h/db?a=b;c"
single = 'two  words'
path = C:\\data

[mail server]
from = Zoë <z@example.org>
`;

const ENV = `# top
NAME=shop
EMPTY=
export PORT=0755
URL=postgres://h/db?a=b
WORDS=two words # why
SINGLE='a # $b \\n'
DOUBLE="one\\ntwo"
KEY="first
second"
NAME=Zoë
`;

// The edited values have no comment after them: there `ini` keeps quotes as part of the value.
test.each([
  ['a.ini', INI, parseIni, 'database.path'],
  ['a.env', ENV, parseEnv, 'URL'],
])('%s reads as its usual parser reads it, before and after edits', (file, text, parse, key) => {
  const bytes = Buffer.from(text);
  const edited = ['a b', ' a ', 'a # b', 'a;b', 'x=y', "it's", ''].map((value) =>
    editFile(file, bytes, { profile: undefined, key, value }, DEFAULT_LIMITS),
  );
  for (const version of [bytes, ...edited]) {
    const { leaves } = readFile(file, version, DEFAULT_LIMITS).reading.parts[0];
    expect(treeToJson(nest(leaves.map((leaf) => ({ place: leaf, value: leaf }))))).toEqual(parse(version.toString()));
  }
});
