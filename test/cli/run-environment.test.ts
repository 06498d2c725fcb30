import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { Inherited, variablesOf } from '../../src/cli/run/environment.js';
import { nearMiss } from '../../src/cli/run/templates.js';
import { allowedVariables } from '../../src/cli/variables.js';
import { Copy } from '../../src/client/copy.js';
import { replaceFile } from '../../src/client/replace-file.js';
import { directory } from '../support/files.js';

/** From the values that each file gives. */
const copyOf = (files) =>
  new Copy({
    revision: 1,
    content: {},
    properties: Object.entries(files).flatMap(([file, values]) =>
      Object.entries(values).map(([key, value]) => ({
        key,
        value,
        json: value,
        resolved: true,
        sensitive: false,
        file,
      })),
    ),
  });

test.each([
  [{ 'a.env': { http_proxy: 'p' } }, { http_proxy: 'p', HTTP_PROXY: 'p' }],
  [{ 'a.env': { my_proxy: 'p', MY_PROXY: 'q' } }, { my_proxy: 'p', MY_PROXY: 'q' }],
  [{ 'a.env': { my_proxy: 'p', My_Proxy: 'q' } }, { my_proxy: 'p', My_Proxy: 'q' }],
  [{ 'a.env': { 'log.level': 'x' } }, { 'log.level': 'x', LOG_LEVEL: 'x' }],
  [{ 'a.yml': { http_proxy: 'p' } }, { HTTP_PROXY: 'p' }],
  [{ 'a.yml': { 'db.port': '2' }, 'a-prod.env': { DB_PORT: '2' } }, { DB_PORT: '2' }],
])('%j gives the variables %j', (files, variables) => {
  expect(variablesOf(copyOf(files), '')).toEqual(variables);
});

test('an .env key and another key that disagree on one variable are a clash', () => {
  const copy = copyOf({ 'application.env': { DB_PORT: '1' }, 'a.yml': { 'db.port': '2' } });
  expect(() => variablesOf(copy, '')).toThrow('would both be the variable DB_PORT');
});

test('on Windows the names of variables ignore letter case, and elsewhere they do not', () => {
  const environment = { Path: 'old', mollydb_token: 'secret' };
  const [windows, linux] = ['win32', 'linux'].map((platform) => new Inherited(environment, platform));
  expect([windows.get('PATH'), windows.with({}), windows.with({ PATH: 'new' })]).toEqual([
    'old',
    { Path: 'old' },
    { PATH: 'new' },
  ]);
  expect([linux.get('PATH'), linux.with({ PATH: 'new' })]).toEqual([undefined, { ...environment, PATH: 'new' }]);
  expect(allowedVariables(['*', 'path'], environment, 'win32')).toEqual({ Path: 'old', PATH: 'old', path: 'old' });
  expect(allowedVariables(['PATH'], environment, 'linux')).toEqual({});
});

test("a slip for a key is a near miss, and another tool's placeholder is not", () => {
  const copy = copyOf({ 'a.yml': { 'db.port': '1', 'server.name': 'x' } });
  expect(['db.prot', 'DB_PORT', 'server', 'host'].map((key) => nearMiss('in', key, copy))).toEqual([
    expect.stringContaining('Did you mean "db.port"?'),
    expect.stringContaining('Did you mean "db.port"?'),
    undefined,
    undefined,
  ]);
});

test.runIf(process.getuid?.() === 0)('a replaced file keeps its owner and mode', () => {
  const file = path.join(directory({ 'out.conf': 'old' }), 'out.conf');
  fs.chownSync(file, 1234, 5678);
  fs.chmodSync(file, 0o640);
  replaceFile(file, 'new');
  const { uid, gid, mode } = fs.statSync(file);
  expect([uid, gid, mode & 0o777, fs.readFileSync(file, 'utf8')]).toEqual([1234, 5678, 0o640, 'new']);
});
