// Usage: npm run bench -- [--quick] [PART…]. A missed target is printed as such; only a wrong reply fails the run.
import { execFileSync } from 'node:child_process';
import os from 'node:os';
import { parseArgs } from 'node:util';
import { prepareMachine } from './processes.mjs';
import { history } from './rows/history.mjs';
import { loading } from './rows/loading.mjs';
import { fanOut, followerLag, latencies } from './rows/notifications.mjs';
import { documentReads, pointReads } from './rows/reads.mjs';

const PARTS = {
  reads: pointReads,
  document: documentReads,
  latency: latencies,
  hooks: fanOut,
  load: loading,
  history,
  follower: followerLag,
};
const FULL = {
  small: 10_000,
  medium: 100_000,
  large: 1_000_000,
  hooks: 1000,
  revisions: 100_000,
  seconds: 3,
  samples: 150,
  rounds: 5,
  loadRounds: 3,
};
/** Only to check the benchmark itself. */
const QUICK = {
  small: 1000,
  medium: 2000,
  large: 20_000,
  hooks: 20,
  revisions: 100,
  seconds: 1,
  samples: 10,
  rounds: 1,
  loadRounds: 1,
};

const { values, positionals } = parseArgs({ options: { quick: { type: 'boolean' } }, allowPositionals: true });
const unknown = positionals.find((name) => !Object.hasOwn(PARTS, name));
if (unknown) throw new Error(`There is no part "${unknown}". The parts are ${Object.keys(PARTS).join(', ')}.`);
const scale = values.quick ? QUICK : FULL;
const machine = `${os.cpus().length} × ${os.cpus()[0].model}, ${Math.round(os.totalmem() / 2 ** 30)} GiB, Linux ${os.release()}`;
prepareMachine();

const printRow = (cells) => console.log(`| ${cells.join(' | ')} |`);
console.log(
  `${machine}, Node.js ${process.versions.node}, etcd ${/[\d.]+/.exec(execFileSync('etcd', ['--version']))[0]}`,
);
console.log(
  `Sizes: ${scale.small} (small), ${scale.medium} (medium) and ${scale.large} (large) properties; ${scale.hooks} hooks\n`,
);
printRow(['Work', 'mollydb', 'Against', 'Ratio', 'Target', 'Result']);
console.log('|---|---|---|---|---|---|');
for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS))
  (await PARTS[name](scale)).forEach(printRow);
process.exit(0);
