import { branchesOf } from '../../model/leaf.js';
import type { Limits } from '../../model/limits.js';
import type { Finding } from '../../model/problem.js';
import type { Reading } from '../../model/reading.js';
import { EMPTY_MAP } from '../../model/value.js';
import { Collector } from '../collector.js';
import type { EditedText, Format, KeyEdit } from '../format.js';
import { Lines } from '../lines.js';
import { collect, keyOf } from '../nested/node.js';
import { stepsOf } from '../nested/steps.js';
import { gatherOne } from '../sections.js';
import { takeStep } from './edit.js';
import { parseToml } from './parse.js';

function read(text: string, limits: Limits): Reading {
  const warnings: Finding[] = [];
  const lines = new Lines(text);
  const collector = new Collector(limits, warnings);
  const tables = parseToml(text, lines, limits);
  const holders = new Set(['', ...tables.flatMap((table) => branchesOf(keyOf(table)))]);
  for (const table of tables) {
    if (table.pairs.length === 0 && !holders.has(keyOf(table)))
      collector.add(table.segments, EMPTY_MAP, lines.line(table.start));
    for (const pair of table.pairs) collect(pair, collector, lines);
  }
  return { ...gatherOne(collector.take()), warnings };
}

export const toml: Format = {
  read,
  open(text, limits) {
    const reading = read(text, limits);
    const edit = (change: KeyEdit): EditedText => ({
      text: stepsOf(change, reading.parts[0]?.leaves ?? []).reduce(
        (edited, step) => takeStep(edited, step, limits),
        text,
      ),
    });
    return { reading, edit };
  },
};
