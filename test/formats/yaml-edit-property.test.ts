import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { editFile } from '../../src/formats/edit.js';
import { readFile } from '../../src/formats/read.js';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';

const NAMES = ['a', 'b', 'c', 'port', 'on', 'two words', 'é', 'k:v', '#x'];
const AWKWARD = [
  ...['', ' ', ' x', 'x ', 'true', 'no', '007', '1.10', '~', 'null', 'a: b', 'a #b', '- x', '---', '...', '*x', '&x'],
  ...['[x]', 'a,b', "it's", '"', '\\', '|', '>', 'a\nb', 'a\n', 'a\n\n', '\na', 'a\n b\nc\n', 'a\n\nb', '\t', 'a\r\nb'],
];
const scalar = fc.oneof(
  fc.constantFrom('x', 'some words', 'http://h:1/p', 1, -2.5, 1e21, true, false, null),
  fc.constantFrom(...AWKWARD),
  fc.string({ unit: 'binary', maxLength: 4 }),
  fc.string({ maxLength: 4 }),
);
const mapOf = (value, minKeys = 0) =>
  fc.dictionary(fc.constantFrom(...NAMES), value, { minKeys, maxKeys: 4, noNullPrototype: true });
const nested = (depth) => {
  if (depth === 0) return scalar;
  const inner = nested(depth - 1);
  return fc.oneof(scalar, mapOf(inner), fc.array(inner, { maxLength: 3 }));
};

const isBranch = (json) => json !== null && typeof json === 'object';
const isFull = (json) => isBranch(json) && Object.keys(json).length > 0;
const within = (key, branch) => branch === '' || key === branch || key.startsWith(`${branch}.`);
const join = (key, name) => (key ? `${key}.${name}` : name);

/** Writes JSON as YAML in the styles that `choices` pick, and notes the key of each comment and tag. */
function write(parts, choices) {
  const pick = (...options) => options[choices.next().value % options.length];
  const step = pick(2, 2, 4, 3);
  const listStep = pick(0, step);
  const comments = new Map();
  const secrets = [];
  const pad = (columns) => ' '.repeat(columns);
  const comment = (key) => {
    if (pick(true, true, false)) return '';
    const text = ` # note ${comments.size};`;
    comments.set(text.trim(), key);
    return text;
  };
  const props = (key) => {
    const chosen = pick('', '', '', '', '', '', '', '!sensitive', '&unused');
    if (chosen === '!sensitive') secrets.push(key);
    return chosen && ` ${chosen}`;
  };
  const text = (json) => {
    if (typeof json !== 'string') return String(json);
    const double = JSON.stringify(json).replace(/[^ -~]/g, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, 0)}`);
    const single = /^[ -~]*$/.test(json) ? `'${json.replaceAll("'", "''")}'` : double;
    return /^(?!true|null|false)[a-zé][a-z ]*(?<! )$/.test(json)
      ? pick(json, json, single, double)
      : pick(single, double);
  };
  function flow(json, key, column) {
    if (!isBranch(json)) return text(json);
    const entries = Object.entries(json).map(([name, child]) => {
      const head = `${Array.isArray(json) ? '' : `${text(name)}:`}${props(join(key, name))}`;
      return `${head} ${flow(child, join(key, name), column + 2)}`.trim();
    });
    const [open, close] = Array.isArray(json) ? '[]' : '{}';
    if (entries.length === 0 || pick(true, false)) return open + entries.join(pick(', ', ',')) + close;
    const lines = Object.keys(json).map((name, i) => {
      const comma = i < entries.length - 1 ? ',' : pick('', ',');
      return `\n${pad(column + 2)}${entries[i]}${comma}${comment(join(key, name))}`;
    });
    return `${open}${lines.join('')}\n${pad(column + 1)}${close}`;
  }
  /** What follows a key's colon or an item's dash. */
  function value(json, key, column, isItem) {
    const tags = props(key);
    if (json === null && pick(true, false)) return `${tags}${comment(key)}\n`;
    if (typeof json === 'string' && /^[a-z][a-z \n]*$/.test(json) && !/ \n| $|\n\n$/.test(json) && pick(true, false)) {
      const header = `${json.trimEnd().includes('\n') ? '|' : pick('|', '>')}${json.endsWith('\n') ? '' : '-'}`;
      const body = json.trimEnd().replace(/^(?=.)/gm, pad(column + step));
      return `${tags} ${header}${comment(key)}\n${body}\n`;
    }
    if (!isFull(json) || pick(false, false, true)) {
      return `${tags}${pick(' ', ' ', ' ', '   ', `\n${pad(column + step)}`)}${flow(json, key, column)}${comment(key)}\n`;
    }
    if (isItem && !tags && pick(true, true, false)) return ` ${block(json, key, column + 2).trimStart()}`;
    return `${tags}${comment(key)}\n${block(json, key, column + (Array.isArray(json) && !isItem ? listStep : step))}`;
  }
  function entry(name, json, key, column) {
    if (isFull(json) && !Array.isArray(json) && pick(false, false, false, true)) {
      return Object.entries(json)
        .map(([inner, child]) => entry(`${name}.${inner}`, child, key, column))
        .join('');
    }
    return `${pad(column)}${text(name)}:${value(json, join(key, name), column, false)}`;
  }
  function block(json, key, column) {
    const entries = Object.entries(json).map(([name, child]) => {
      const written = Array.isArray(json)
        ? `${pad(column)}-${value(child, join(key, name), column, true)}`
        : entry(name, child, key, column);
      return written + pick('', '', '', '\n');
    });
    return entries.join('');
  }

  const bodies = parts.map(({ anchored, ...part }, i) => {
    const key = parts.length > 1 ? String(i) : '';
    const shared = anchored
      ? `base: &base ${JSON.stringify(anchored)}\ncopy: *base\nheir:\n  <<: *base\n  own: 1\n`
      : '';
    return block(part, key, 0) + shared;
  });
  const yaml = pick('', '---\n', '# top\n') + bodies.join('---\n');
  const ended = pick(true, true, false) || !/["'\]};]\n$/.test(yaml) ? yaml : yaml.slice(0, -1);
  return { yaml: ended.replaceAll('\n', pick('\n', '\n', '\r\n')), comments, secrets };
}

/** The oracle reads with the yaml package alone, and so shares nothing with the editor's own check. */
function oracle(yaml) {
  const parts = parseAllDocuments(yaml.replaceAll('!sensitive', ''), { merge: true }).map((part) => {
    expect(part.errors).toEqual([]);
    return part.toJS();
  });
  return parts.length > 1 ? parts : parts[0];
}

function flatten(json, key = '', leaves = {}) {
  if (!isFull(json)) leaves[key] = json;
  else for (const [name, child] of Object.entries(json)) flatten(child, join(key, name), leaves);
  return leaves;
}

function pathsOf(json, path = []) {
  const children = isBranch(json) ? Object.entries(json) : [];
  return [[path, json], ...children.flatMap(([name, child]) => pathsOf(child, [...path, name]))];
}

function applied(json, [name, ...rest], value) {
  const copy = json === null || json === undefined ? (name === '0' ? [] : {}) : structuredClone(json);
  if (rest.length > 0) copy[name] = applied(copy[name], rest, value);
  else if (value !== undefined) copy[name] = value;
  else if (Array.isArray(copy)) copy.splice(Number(name), 1);
  else delete copy[name];
  return copy;
}

const small = fc.constantFrom(1, 'x', { a: 1, b: [2] }, [1, 2]);
const part = fc
  .tuple(mapOf(nested(3), 1), fc.option(mapOf(small, 1), { nil: undefined, freq: 2 }), fc.nat(2))
  .map(([own, anchored, dice]) => (anchored && dice === 0 ? { ...own, anchored } : own));
const scenario = fc.record({
  parts: fc.oneof({ weight: 5, arbitrary: fc.tuple(part) }, { weight: 1, arbitrary: fc.tuple(part, part, part) }),
  choices: fc.infiniteStream(fc.noBias(fc.nat(2519))),
  place: fc.noBias(fc.nat()),
  action: fc.constantFrom('set', 'add', 'delete'),
  names: fc.array(fc.constantFrom('fresh', 'yes', 'n m'), { minLength: 1, maxLength: 2 }),
  value: nested(2),
});

function expand({ anchored, ...own }) {
  if (!anchored) return own;
  return JSON.parse(JSON.stringify({ ...own, base: anchored, copy: anchored, heir: { ...anchored, own: 1 } }));
}

test('any edit of any document reads back, and leaves all else as it was', () => {
  const RUNS = 800;
  let refusals = 0;
  const property = fc.property(scenario, ({ parts, choices, place, action, names, value: given }) => {
    const { yaml, comments, secrets } = write(parts, choices);
    const model = parts.length > 1 ? parts.map(expand) : expand(parts[0]);
    expect(flatten(oracle(yaml)), yaml).toEqual(flatten(model));

    const places = pathsOf(model).filter(([path, json]) =>
      action === 'add' ? json === null || isBranch(json) : path.length > (parts.length > 1 && action === 'set' ? 1 : 0),
    );
    const [at, old] = places[place % places.length];
    const path = action !== 'add' ? at : [...at, ...(Array.isArray(old) ? [String(old.length)] : []), ...names];
    const key = path.join('.');
    const value = action === 'delete' ? undefined : given;

    let bytes: Buffer;
    try {
      bytes = editFile('app.yml', Buffer.from(yaml), { profile: undefined, key, value }, DEFAULT_LIMITS);
    } catch (error) {
      const [top] = key.match(/(?<=^|^\d\.)(?:base|copy|heir)(?=\.|$)/) ?? [];
      const reason = { base: /through an alias/, copy: /is an alias/, heir: /<< merge/ }[top];
      expect(error.message, `${key} in\n${yaml}`).toMatch(reason ?? 'no refusal');
      refusals++;
      return;
    }

    const result = bytes.toString();
    const context = `${key} in\n${yaml}\nbecame\n${result}`;
    const expected = flatten(applied(model, path, value));
    const actual = flatten(oracle(result));
    // A map that only dotted keys spell ends with its last key, and then the map above may be the empty one.
    const emptied = (leaves) => Object.keys(leaves).filter((outer) => outer !== key && within(key, outer));
    if (action === 'delete' && emptied(expected).length > 0) {
      for (const outer of emptied(actual)) expect(isBranch(actual[outer]), context).toBe(true);
      for (const leaves of [expected, actual]) for (const outer of emptied(leaves)) delete leaves[outer];
    }
    expect(actual, context).toEqual(expected);

    for (const [comment, owner] of comments) {
      const isEdited = within(owner, key) && (action === 'delete' || isFull(old));
      if (!isEdited) expect(result, context).toContain(comment);
    }
    if (action !== 'delete') {
      const { leaves } = readFile('app.yml', bytes, DEFAULT_LIMITS).reading.parts[0];
      const exposed = leaves.filter((leaf) => !leaf.sensitive && secrets.some((secret) => within(leaf.key, secret)));
      expect(exposed, context).toEqual([]);
    }
    expect(result.endsWith('\n'), context).toBe(yaml.endsWith('\n'));
    if (yaml.includes('\r')) expect(result, context).not.toMatch(/(?<!\r)\n/);
    if (action === 'set' && !isBranch(old) && !isBranch(value) && !/[|>]|heir/.test(yaml)) {
      const [before, after] = [yaml.split('\n'), result.split('\n')];
      expect(after.length, context).toBe(before.length);
      expect(after.filter((line, i) => line !== before[i]).length, context).toBe(old === value ? 0 : 1);
    }
  });
  fc.assert(property, { seed: 20240607, numRuns: RUNS, endOnFailure: true });
  expect(refusals).toBeGreaterThan(0);
  expect(refusals).toBeLessThan(RUNS * 0.1);
});
