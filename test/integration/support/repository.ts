import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { directory, writeFiles } from '../../support/files.js';
import { need } from './programs.js';

export const GIT_ENVIRONMENT = {
  PATH: process.env.PATH,
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_CONFIG_GLOBAL: '/dev/null',
  GIT_AUTHOR_NAME: 'deploy-bot',
  GIT_AUTHOR_EMAIL: 'deploy-bot@example.test',
  GIT_COMMITTER_NAME: 'forge',
  GIT_COMMITTER_EMAIL: 'forge@example.test',
};

/** Writes files; null removes one, and `{ linkTo }` makes a symbolic link. */
export function changeFiles(dir, changes) {
  for (const [name, content] of Object.entries(changes)) {
    const file = path.join(dir, name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    if (content === null || content.linkTo) fs.rmSync(file, { recursive: true, force: true });
    if (content?.linkTo) fs.symlinkSync(content.linkTo, file);
    else if (content !== null) writeFiles(dir, { [name]: content });
  }
}

/** Gives a tree to the account that `owner` names, if it names one. */
export function handOver(dir, owner) {
  if (owner.uid) execFileSync('chown', ['-hR', `${owner.uid}:${owner.gid}`, dir]);
}

/** A bare repository, and a work tree from which to commit to it. */
export function createRepository(files, { branch = 'trunk', owner = {}, format = 'sha1' } = {}) {
  const home = directory();
  const bare = path.join(home, 'config.git');
  const work = path.join(home, 'work');
  const program = need('git', 'git');
  fs.mkdirSync(work);
  handOver(home, owner);
  const run = (args) => execFileSync(program, args, { ...owner, cwd: work, env: GIT_ENVIRONMENT, stdio: 'pipe' });
  const inBare = (...args) => run([`--git-dir=${bare}`, ...args]);
  const git = (...args) =>
    inBare(`--work-tree=${work}`, ...args)
      .toString()
      .trim();
  run(['init', '--bare', `--initial-branch=${branch}`, `--object-format=${format}`, bare]);
  let isBorn = false;

  function commit(changes, message = 'Edit the files') {
    if (isBorn) git('reset', '--hard');
    changeFiles(work, changes);
    handOver(work, owner);
    git('add', '--all');
    git('commit', '--allow-empty', '--message', message);
    isBorn = true;
  }

  if (files) commit(files, 'Add the files');
  return {
    home,
    bare,
    git,
    commit,
    bytes: (file) => (git('ls-tree', 'HEAD', '--', file) ? inBare('cat-file', 'blob', `HEAD:${file}`) : null),
    hook: (name, script) => fs.writeFileSync(path.join(bare, 'hooks', name), `#!/bin/sh\n${script}\n`, { mode: 0o755 }),
  };
}
