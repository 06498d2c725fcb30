import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { directory, writeFiles } from '../support/files.js';
import { startProxy } from '../tools/proxy.js';
import { startForge } from './support/forge.js';
import { inGitOverFile, inGitOverHttp } from './support/places.js';
import { unprivileged } from './support/postgres.js';
import { certificate } from './support/programs.js';
import { createRepository } from './support/repository.js';
import { contents, credentials, open, PINNED_HOST, refusal } from './support/storage.js';

const FILES = { 'api.yml': 'port: 1\n' };

describe('roots', () => {
  test('cover the repository, however it is reached', async () => {
    const { bare } = createRepository(FILES);
    const inside = createRepository(FILES);
    const root = inside.home;
    fs.symlinkSync(bare, path.join(root, 'link'));
    writeFiles(root, {
      'pointer/.git': `gitdir: ${bare}\n`,
      'config.git/objects/info/alternates': `${bare}/objects\n`,
    });
    for (const place of [bare, `${bare}/nothing`, `${root}/link`, `${root}/pointer`, inside.bare]) {
      await refusal(open({ path: `git+file://${place}`, roots: [root] }).list(), 'FORBIDDEN', /--root/);
    }
  });

  test('take a work tree, and no plain directory', async () => {
    const { bare, home, git } = createRepository(FILES);
    git('worktree', 'add', '-b', 'checked-out', `${home}/tree`);
    expect(await contents(open({ path: `git+file://${home}/tree`, roots: [home] }))).toEqual(FILES);
    await refusal(open({ path: `git+file://${bare}/hooks`, roots: [home] }).list(), 'NOT_FOUND');
  });

  test("take another user's repository", async () => {
    expect(await contents(open(await inGitOverFile(FILES, { owner: unprivileged() })))).toEqual(FILES);
  });
});

describe('HTTP', () => {
  test('takes a login from the URL', async () => {
    const { gate, password } = await inGitOverHttp(FILES);
    const url = `git+http://reader:${encodeURIComponent(password)}@127.0.0.1:${gate.port()}`;
    expect(await contents(open({ path: `${url}/config.git` }))).toEqual(FILES);
    await refusal(open({ path: `${url}/other.git` }).list(), 'NOT_FOUND');
  });

  test("uses no login of the server's user", async () => {
    const { gate, password, forge } = await inGitOverHttp(FILES);
    const HOME = directory({ '.netrc': `default login reader password ${password}\n` });
    await refusal(
      open({ path: `git+http://127.0.0.1:${gate.port()}/config.git`, environment: { HOME } }).list(),
      'UNAVAILABLE',
    );
    expect(new Set(forge.logins)).toEqual(new Set(['']));
  });

  test('follows no redirect', async () => {
    const [place, other] = [await inGitOverHttp(FILES), await inGitOverHttp(FILES)];
    place.forge.intercept = ({ url }, response) =>
      response.writeHead(302, { location: `http://127.0.0.1:${other.gate.port()}${url}` }).end();
    await refusal(open(place).list(), 'UNAVAILABLE', /redirect/);
    expect(other.gate.connections).toBe(0);
  });

  test('hides a password that the server echoes', async () => {
    const place = await inGitOverHttp(FILES);
    place.forge.intercept = ({ headers }, response) =>
      response
        .writeHead(500, { 'content-type': 'text/plain' })
        .end(`Got ${place.password} in ${headers.authorization}`);
    await refusal(open(place).list(), 'UNAVAILABLE', /Got \*\*\* in Basic \*\*\*/);
  });

  test("checks a certificate against the host's name and the operator's authority", async () => {
    const tls = certificate(PINNED_HOST);
    const { gate } = await startForge(createRepository(FILES).home, 'token-1234:', tls);
    function overTls(host, CA, proxy = undefined) {
      const ORIGIN = `git+https://${host}:${gate.port()}`;
      return open(
        {
          path: `${ORIGIN}/config.git?credentials=test`,
          environment: credentials({ ORIGIN, CA, USER: 'token-1234' }),
        },
        { proxy },
      );
    }
    expect(await contents(overTls(PINNED_HOST, tls.cert))).toEqual(FILES);
    const proxy = await startProxy();
    expect(await contents(overTls(PINNED_HOST, tls.cert, proxy.url))).toEqual(FILES);
    expect(proxy.asked).toContain(`127.0.0.1:${gate.port()}`);
    await refusal(overTls(PINNED_HOST, undefined).list(), 'UNAVAILABLE', /certificate/);
    await refusal(overTls('127.0.0.1', tls.cert).list(), 'UNAVAILABLE', /certificate/);
  });
});
