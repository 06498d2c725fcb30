import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { applicationsOf, configOf, ENVIRONMENTS, SHARED_KEY } from '../applications.mjs';
import { runCommand } from '../contestants/mollydb.mjs';
import { compared, count, inTurn, median, timed } from '../figures.mjs';

const AUTHOR = ['-c', 'user.name=benchmark', '-c', 'user.email=benchmark@example.com', '-c', 'commit.gpgsign=false'];

const timing = (args, verify) => async () => {
  const { result, ms } = await timed(() => runCommand(...args));
  assert.equal(result.code, 0, result.output.slice(0, 1000));
  verify?.(result.output);
  return ms;
};

/** The working tree changes one shared value, and so every config. */
export async function plan({ applications: [, applications], starts }) {
  const dir = applicationsOf(applications);
  for (const args of [['init'], ['add', '.'], ['commit', '-m', 'Base']])
    execFileSync('git', [...AUTHOR, ...args], { cwd: dir, stdio: 'ignore' });
  const [file, previous] = [path.join(dir, 'application.yml'), configOf(0, 'prod')[SHARED_KEY]];
  fs.writeFileSync(file, fs.readFileSync(file, 'utf8').replace(previous, 'planned'));
  const results = await inTurn(starts, {
    check: timing(['check', `s=${dir}`]),
    plan: timing(['plan', '--base', 'HEAD', '--format', 'json', `s=${dir}`], (output) => {
      const [{ paths, changes }, ...others] = JSON.parse(output).configs;
      assert.equal(paths.filter((at) => at.includes('/service-')).length, applications * ENVIRONMENTS.length);
      assert.deepEqual([changes.map(({ key, value }) => [key, value]), others], [[[SHARED_KEY, 'planned']], []]);
    }),
  });
  const work = `\`plan --base HEAD\` on ${count(applications)} applications in three environments`;
  return [compared(work, 'ms', median(results.plan), '`check`', median(results.check), { most: 2.5 })];
}
