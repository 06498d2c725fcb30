import { branchesOf } from '../../model/leaf.js';
import { EMPTY_MAP } from '../../model/value.js';
import { nestedFormat } from '../nested/index.js';
import { collect, keyOf } from '../nested/node.js';
import { takeStep } from './edit.js';
import { parseToml } from './parse.js';

export const toml = nestedFormat({
  parse: parseToml,
  collect(tables, collector, lines) {
    const holders = new Set(['', ...tables.flatMap((table) => branchesOf(keyOf(table)))]);
    for (const table of tables) {
      if (table.pairs.length === 0 && !holders.has(keyOf(table)))
        collector.add(table.segments, EMPTY_MAP, lines.line(table.start));
      for (const pair of table.pairs) collect(pair, collector, lines);
    }
  },
  take: takeStep,
});
