// Sets 20 seeded random single-line values in each YAML file under a directory, in memory, and checks that
// each edit changes exactly one line. Build first.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isScalar, LineCounter, parseAllDocuments, visit } from 'yaml';
import { editFile } from '../dist/formats/edit.js';
import { decodeText, unifyLineEnds } from '../dist/formats/encoding.js';
import { readFile } from '../dist/formats/read.js';
import { MollyError } from '../dist/model/errors.js';
import { formatOf } from '../dist/model/file-name.js';
import { DEFAULT_LIMITS } from '../dist/model/limits.js';

const EDITS_A_FILE = 20;
const VALUES = ['changed', 'two words', 'true', '007', 'a: b', "it's #1", '', ' x', 'a\nb', 4242, 1.25, false, null];

const directory = process.argv[2];
if (!directory) {
  console.error('Usage: node scripts/check-corpus-edits.mjs DIR');
  process.exit(2);
}

let seed = 1;
function pick(options) {
  seed = (seed * 48271) % 2147483647;
  return options[seed % options.length];
}

/** The lines on which a value starts that does not also end there. */
function linesOfLongValues(text) {
  const lineCounter = new LineCounter();
  const lineOf = (offset) => lineCounter.linePos(offset).line;
  const lines = new Set();
  const note = (owner, node) => {
    if (isScalar(node) && lineOf(node.range[0]) !== lineOf(node.range[1])) lines.add(lineOf(owner.range[0]));
  };
  for (const part of parseAllDocuments(text, { lineCounter, uniqueKeys: false })) {
    visit(part, { Pair: (_, pair) => note(pair.key, pair.value), Scalar: (_, node) => note(node, node) });
  }
  return lines;
}

/** `one line`, or else what happened instead. */
function tryEdit(file, bytes, edit) {
  let result;
  try {
    result = editFile(file, bytes, edit, DEFAULT_LIMITS);
  } catch (error) {
    if (!(error instanceof MollyError)) throw error;
    return /alias/.test(error.message) ? 'refused for an anchor' : `FAILED: ${error.message}`;
  }
  const [before, after] = [bytes, result].map((content) => decodeText(content).text.split(/(?<=\n)/));
  let head = 0;
  while (head < before.length && before[head] === after[head]) head++;
  const sameFrom = (i, j) => before.slice(i).join('') === after.slice(j).join('');
  if (head < before.length && sameFrom(head + 1, head + 1)) return 'one line';
  if (after.length === before.length + 1 && sameFrom(head, head + 1) && before.some((line) => line.includes('<<'))) {
    return 'one line added, to override a merged key';
  }
  return 'FAILED: not exactly one line changed';
}

const counts = new Map();
const count = (outcome) => counts.set(outcome, (counts.get(outcome) ?? 0) + 1);
const files = readdirSync(directory, { recursive: true }).filter((file) => formatOf(file) === 'YAML');
for (const file of files.sort()) {
  const bytes = readFileSync(join(directory, file));
  const { reading } = readFile(file, bytes, DEFAULT_LIMITS);
  const long = reading && linesOfLongValues(unifyLineEnds(decodeText(bytes).text));
  const targets = (reading?.parts ?? []).flatMap(({ profile, leaves }) =>
    leaves
      .filter(({ key, line }) => !long.has(line) && !/^spring\.(?:profiles$|config\.activate\.on-profile)/.test(key))
      .map((leaf) => ({ profile, leaf })),
  );
  count(targets.length > 0 ? 'files edited' : reading ? 'files with no single-line value' : 'files not readable');
  for (let i = 0; i < EDITS_A_FILE && targets.length > 0; i++) {
    const { profile, leaf } = pick(targets);
    const value = pick(VALUES.filter((other) => String(other ?? '') !== leaf.text));
    const outcome = tryEdit(file, bytes, { profile, key: leaf.key, value });
    if (outcome.startsWith('FAILED')) console.error(`${file}: ${leaf.key}: ${outcome}`);
    count(outcome.startsWith('FAILED') ? 'FAILED' : outcome);
  }
}
for (const [outcome, total] of [...counts].sort()) console.log(`${String(total).padStart(6)}  ${outcome}`);
process.exitCode = counts.has('FAILED') || !counts.has('one line') ? 1 : 0;
