import { expect, test } from 'vitest';
import { request } from '../../src/client/transport.js';
import { mollydb } from '../support/server.js';
import { freePort } from '../support/wait.js';

const withNoServer = async (line) =>
  mollydb(line.split(' '), { env: { MOLLYDB_URL: `http://127.0.0.1:${await freePort()}` } });

test.each([
  ['set ms/accounts server.port 81 --profile prod', 'ms/accounts-prod'],
  ['set --profile=prod,eu mollydb://ms/accounts?key=server.port 81', 'ms/accounts-prod'],
  ['delete ms/accounts-prod server.port --profile prod', 'ms/accounts-prod'],
  ['put ms/accounts.yml --profile prod', 'ms/accounts-prod.yml'],
  ['rollback ms/accounts 1 --profile default', 'ms/accounts'],
  ['revert 1 --profile prod', 'STORAGE/DOCUMENT-prod'],
  ['promote ms/accounts-new accounts --profile prod', 'STORAGE/DOCUMENT-prod'],
])('%s is told to write to %s', async (line, layer) => {
  expect(await withNoServer(line)).toEqual({
    code: 2,
    stdout: '',
    stderr: `mollydb: ${line.split(' ')[0]} takes no --profile: a write goes to one layer, such as ${layer}.\n`,
  });
});

test('run says to put -- before a program that has flags, but not for a misspelt flag of its own', async () => {
  const [forgot, misspelt] = await Promise.all([
    withNoServer('run ms/accounts --profile prod sh -c env'),
    withNoServer('run ms/accounts --profle prod -- env'),
  ]);
  expect(forgot).toMatchObject({ code: 2, stderr: expect.stringMatching(/'-c'\n.*put -- before the program/) });
  expect(misspelt).toMatchObject({ code: 2, stderr: expect.stringMatching(/Did you mean --profile\?\)\n$/) });
});

test('with no server the command line names serve and --url, and the library does not', async () => {
  expect(await withNoServer('ls')).toMatchObject({
    code: 6,
    stderr: expect.stringMatching(/ECONNREFUSED\. .*mollydb serve.*--url/),
  });
  await expect(request({ url: `http://127.0.0.1:${await freePort()}` }, '{ revision }')).rejects.toThrow(
    /ECONNREFUSED\.$/,
  );
});
