// Usage: npm run bench -- [--quick | --thorough] [--encrypted] [PART…]
// The table goes to standard output. A missed target is printed as such; only a part that goes wrong fails the run.
import { execFileSync } from 'node:child_process';
import os from 'node:os';
import { parseArgs } from 'node:util';
import { encryptJournals } from './contestants/mollydb.mjs';
import { prepareMachine, stopAll } from './processes.mjs';
import { bigFile } from './rows/big-file.mjs';
import { clients } from './rows/clients.mjs';
import { configReads } from './rows/configs.mjs';
import { newFolder } from './rows/folder.mjs';
import { history } from './rows/history.mjs';
import { fanOut } from './rows/hooks.mjs';
import { journalSize } from './rows/journal.mjs';
import { followerLag, latencies } from './rows/latency.mjs';
import { sharedLayer } from './rows/layer.mjs';
import { loading } from './rows/loading.mjs';
import { plan } from './rows/plan.mjs';
import { documentReads, pointReads, readsBesideBulk } from './rows/reads.mjs';
import { manyStorages } from './rows/storages.mjs';
import { FULL, QUICK, THOROUGH } from './scales.mjs';

const PARTS = {
  reads: pointReads,
  bulk: readsBesideBulk,
  document: documentReads,
  configs: configReads,
  clients,
  layer: sharedLayer,
  latency: latencies,
  hooks: fanOut,
  file: bigFile,
  load: loading,
  storages: manyStorages,
  folder: newFolder,
  journal: journalSize,
  history,
  plan,
  follower: followerLag,
};
const LONGEST_PART_MS = 600_000;

const { values, positionals } = parseArgs({
  options: { quick: { type: 'boolean' }, thorough: { type: 'boolean' }, encrypted: { type: 'boolean' } },
  allowPositionals: true,
});
const unknown = positionals.find((name) => !Object.hasOwn(PARTS, name));
if (unknown) throw new Error(`There is no part "${unknown}". The parts are ${Object.keys(PARTS).join(', ')}.`);
const scale = values.quick ? QUICK : values.thorough ? THOROUGH : FULL;
const setting = [
  `${os.cpus().length} × ${os.cpus()[0].model}`,
  `${Math.round(os.totalmem() / 2 ** 30)} GiB`,
  `Linux ${/^[\d.]+/.exec(os.release())[0]}`,
  `Node.js ${process.versions.node}`,
];
prepareMachine();
if (values.encrypted) await encryptJournals();
setting.push(`etcd ${/[\d.]+/.exec(execFileSync('etcd', ['--version']))[0]}`);

async function run(name) {
  const started = performance.now();
  const watchdog = setTimeout(() => {
    console.error(`${name} did not end in ${LONGEST_PART_MS / 1000} s`);
    process.exit(1);
  }, LONGEST_PART_MS);
  try {
    (await PARTS[name](scale)).forEach(printRow);
  } catch (error) {
    console.error(`${name} failed:`, error);
    process.exitCode = 1;
  }
  await stopAll();
  clearTimeout(watchdog);
  console.error(`${name} took ${Math.round((performance.now() - started) / 1000)} s`);
}

const printRow = (cells) => console.log(`| ${cells.join(' | ')} |`);
console.log(`Measured on ${setting.join(', ')}, with ${values.encrypted ? 'an encrypted' : 'a plain'} journal.\n`);
printRow(['Work', 'mollydb', 'Against', 'Ratio', 'Target', 'Result']);
console.log('|---|---|---|---|---|---|');
for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS)) await run(name);
process.exit();
