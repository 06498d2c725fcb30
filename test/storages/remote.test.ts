import { describe, expect, test } from 'vitest';
import { readCredentials } from '../../src/storages/credentials.js';
import { inherited } from '../../src/storages/git/program.js';
import { isLocalDirectory, openStorage, publicPath } from '../../src/storages/kinds.js';
import { parseRemoteUrl } from '../../src/storages/remote/url.js';
import { KnownHost } from '../../src/storages/sftp/known-hosts.js';
import { Settling } from '../../src/storages/sftp/settling.js';
import { directory, writeFiles } from '../support/files.js';

describe('a path', () => {
  test.each([
    ['storages/a@b?c#d', 'storages/a@b?c#d'],
    ['file:///srv/a@b', 'file:///srv/a@b'],
    ['git+file:///srv/a@b#v@1:c', 'git+file:///srv/a@b#v@1:c'],
    ['git+https://bot:s3cret@forge.test/a.git?credentials=x#v@1:c', 'git+https://forge.test/a.git?credentials=x#v@1:c'],
    ['GIT+HTTPS://s3cret@forge.test/a.git?private_token=s3cret', 'GIT+HTTPS://forge.test/a.git'],
    ['git+https://bot:s3/cr#et@forge.test/a.git', 'git+https://forge.test/a.git'],
    ['git+https://bot:s3@cr/et@forge.test/a.git', 'git+https://forge.test/a.git'],
    ['git+ssh://git@forge.test/a.git', 'git+ssh://git@forge.test/a.git'],
    ['sftp://app:s3cret@[::1]:2222/etc', 'sftp://app@[::1]:2222/etc'],
    ['postgres://app@db.test/a?password=s3@cret&table=t&pass%77ord=x', 'postgres://app@db.test/a?table=t'],
    ['postgres://db.test/a?table=t&password=s3#cret', 'postgres://db.test/a?table=t'],
    ['https://s3cret@h.test/c?sig=s3cret&file=a.yml', 'https://h.test/c?file=a.yml'],
    ['ssm://xx-test-1/a?endpoint=http://u:s3cret@h.test', 'ssm://xx-test-1/a'],
    ['mysql://app:s3cret@db.test/a', 'mysql://app@db.test/a'],
  ])('%s is shown as %s', (path, shown) => expect(publicPath(path)).toBe(shown));

  test('is local unless it has a remote scheme', () => {
    expect(
      ['a', '/a', 'file:a', 'file:///a', 'git+file:///a', 'sftp://u@h/a', 's3://a'].filter(isLocalDirectory),
    ).toEqual(['a', '/a', 'file:a', 'file:///a']);
  });

  test.each([
    ['s3://u:s3cret@h.test/a', /git\+https:\/\/.*sftp:\/\/.*postgres:\/\/.*vault\+https:/],
    ['https://u:s3cret@h.test/a.git#main', /as git\+https:\/\/h.test\/a.git#main$/],
    ['git@h.test:team/a.git', /as git\+ssh:\/\/git@h.test\/team\/a.git$/],
    ['ssh://git@h.test:2222/a', /as git\+ssh:\/\/git@h.test:2222\/a$/],
    ['https://h.test/flags?token=s3cret', /\?file=flags.yml/],
    ['https://h.test/flags?file=../a.yml', /\?file=flags.yml/],
    ['consul+http://u:s3cret@h.test/a', /Put TOKEN in a credential set/],
    ['vault+https://h.test/', /path of a KV engine/],
    ['vault+https://h.test/a%2F..%2Fb', /without \. or \.\./],
    ['kubernetes://h.test:6443/shop', /only a namespace/],
    ['ssm://h.test/a?credentials=x', /needs a region/],
    ['ssm://xx-test-1/a', /needs \?credentials/],
    ['ssm://xx-test-1/a?credentials=x&endpoint=http://u:s3cret@h.test', /needs an endpoint/],
    ['git+ext://h.test/a', /No kind/],
    ['git+https://u:s3cret/x@h.test/a', /malformed/],
    ['git+https://u:1/s3cret@h.test/a', /@ after its host/],
    ['git+https://h.test/a%0Ab', /malformed/],
    ['git+https://h.test/a?token=s3cret', /unknown parameter/],
    ['git+https://h.test/a?timeout=soon', /timeout/],
    ['git+https://h.test/a?credentials=../x', /name its credentials/],
    ['git+https://h.test/a#--upload-pack=x', /branch or a tag/],
    ['git+https://h.test/a#a*', /branch or a tag/],
    ['git+https://h.test/a#a%3Ab', /branch or a tag/],
    ['git+https://h.test/a#main:a/../..', /within the repository/],
    ['git+ssh://u@-oProxyCommand/a', /host name/],
    ['git+ssh://u@h.test/-a', /path of a repository/],
    ['git+ssh://u@h.test/a%40[b]/c', /path of a repository/],
    ['git+ssh://u:s3cret@h.test/a', /key or an agent/],
    ['git+file://relative/a', /absolute path/],
    ['sftp://u@h.test', /needs a directory/],
    ['postgres://u:s3cret@h.test/a', /needs \?table=/],
    ['postgres://u@h.test/a?table=t";drop', /needs \?table=/],
    ['postgres://u@h.test/a?table=a.b.c', /needs \?table=/],
    ['postgres://u@h.test/a?table=t&sslmode=sometimes', /sslmode/],
    ['postgres://u@h.test/a?table=t&sslkey=/key', /unknown parameter/],
    ['postgres://u@%2Frun/a?table=t', /host name/],
  ])('%s is refused on opening, without showing a secret', (path, why) => {
    const open = () => openStorage(path, {});
    expect(open).toThrow(expect.objectContaining({ code: 'BAD_INPUT', message: expect.stringMatching(why) }));
    expect(open).toThrow(expect.objectContaining({ message: expect.not.stringContaining('s3cret') }));
  });

  test('has its host spelled one way', () => {
    expect(['0x7f.1', 'Forge.Test', '[0::1]'].map((host) => parseRemoteUrl(`sftp://${host}/`).host)).toEqual([
      '127.0.0.1',
      'forge.test',
      '::1',
    ]);
  });
});

describe('credentials', () => {
  const SET = {
    MOLLYDB_CREDENTIALS_MY_FORGE_ORIGIN: 'git+https://a.test, git+https://b.test:8443',
    MOLLYDB_CREDENTIALS_MY_FORGE_USER: 'bot',
    MOLLYDB_CREDENTIALS_MY_FORGE_PASSWORD_FILE: 'password',
  };
  const read = (url, workingDirectory, environment = SET) =>
    readCredentials(parseRemoteUrl(url), { environment, workingDirectory });

  test('come from variables and files, which are read each time', async () => {
    const dir = directory({ password: 'first\n' });
    expect(await read('git+https://a.test:443/r?credentials=my-forge', dir)).toEqual({
      user: 'bot',
      password: 'first',
    });
    writeFiles(dir, { password: 'second' });
    expect(await read('git+https://ci@b.test:8443/r?credentials=my-forge', dir)).toEqual({
      user: 'ci',
      password: 'second',
    });
    expect(await read('git+https://a.test/r', dir)).toEqual({ user: undefined, password: undefined });
  });

  test.each([
    'git+https://c.test/r?credentials=my-forge',
    'git+https://b.test/r?credentials=my-forge',
    'git+http://a.test:443/r?credentials=my-forge',
    'git+https://a.test/r?credentials=other',
  ])('are not given to %s', async (url) => {
    await expect(read(url, directory({ password: 'x' }))).rejects.toMatchObject({ code: 'FORBIDDEN' });
  });

  test('name the variable whose file is missing', async () => {
    await expect(read('git+https://a.test/r?credentials=my-forge', directory())).rejects.toThrow(
      /MY_FORGE_PASSWORD_FILE.*ENOENT/,
    );
  });
});

test.each([
  ['a.test,b.test ssh-ed25519 KEY comment', 'b.test', undefined],
  ['*.TEST ssh-ed25519 KEY', 'a.b.test', undefined],
  ['[?.test]:2222 ssh-ed25519 KEY\r', '[a.test]:2222', undefined],
  ['a.test ssh-ed25519 KEY', '[a.test]:2222', 'unknown'],
  ['a.test ssh-ed25519 KEY', 'axtest', 'unknown'],
  ['*.test,!a.test ssh-ed25519 KEY', 'a.test', 'unknown'],
  ['#x,a.test ssh-ed25519 KEY', 'a.test', 'unknown'],
  ['@cert-authority * ssh-ed25519 KEY', 'a.test', 'unknown'],
  ['a.test ssh-ed25519 AAAA', 'a.test', 'changed'],
  ['a.test ssh-ed25519 KEY\n@revoked * ssh-ed25519 KEY', 'a.test', 'revoked'],
])('the known hosts %j judge %s as %s', (text, alias, fault) => {
  const key = Buffer.from('a host key');
  expect(new KnownHost(text.replaceAll('KEY', key.toString('base64')), alias).judge(key)).toBe(fault);
});

test('an SFTP stamp is recent until a listing begins two seconds after the one that first saw it ended', () => {
  const settling = new Settling();
  const recent = (stamp, began, ended) => settling.judge(new Map([['a', { stamp }]]), began, ended).get('a').recent;
  expect([recent('x', 0, 5000), recent('x', 6999, 9000), recent('x', 9000, 9001), recent('y', 20_000, 20_001)]).toEqual(
    [true, true, false, true],
  );
});

test("git gets Windows' Path however it is spelled, and no secret", () => {
  const environment = { Path: 'C:\\Git', SystemRoot: 'C:\\Windows', MOLLYDB_TOKEN: 's3cret' };
  expect(inherited(environment, 'win32')).toEqual({ Path: 'C:\\Git', SystemRoot: 'C:\\Windows' });
});
