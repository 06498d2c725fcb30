import type { Segment } from '../model/leaf.js';
import type { FormatName } from '../model/reading.js';
import type { Tree } from '../model/tree.js';
import { plainValue, type Value } from '../model/value.js';
import { variableNames } from '../model/variable-name.js';
import { printShellWord } from './flat/env.js';
import { printHeader, printPair } from './flat/ini.js';
import { printProperty } from './flat/properties.js';
import { printJson } from './json/print.js';
import { cannotHold, childrenOf, isScalar, printNumber } from './spelling.js';
import { printTable } from './toml/print.js';
import type { Content } from './yaml/content.js';
import { printBlock, printInline } from './yaml/print.js';

type Flat = readonly [segments: readonly Segment[], text: string];

function leavesIn(tree: Tree, at: readonly Segment[]): Flat[] {
  if (isScalar(tree)) return [[at, tree.text]];
  const children = childrenOf(tree);
  if (children.length === 0 && at.length > 0) return [[at, printJson(tree)]];
  return children.flatMap(([name, child]) => leavesIn(child, [...at, name]));
}

/** Each leaf with its text: null is empty, and an empty branch is its brackets. */
function flatten(format: FormatName, tree: Tree): Flat[] {
  if (isScalar(tree)) throw cannotHold(format, [], 'it is a value with no key');
  const leaves = leavesIn(tree, []);
  const keys = new Set<string>();
  for (const [segments] of leaves) {
    const key = segments.join('.');
    if (keys.has(key)) throw cannotHold(format, segments, 'it is there twice, with dots and with nesting');
    keys.add(key);
  }
  return leaves;
}

/** YAML 1.1 has no `0o17`, and reads a float as text unless it has a point, and a sign on its exponent. */
function yamlNumber(value: Value): string {
  const text = printNumber(value, (written) => plainValue(written).type === value.type && !written.startsWith('0o'));
  return text
    .replace(/(?<=^[-+])\./, '0.')
    .replace(/^([-+]?\d+)(?=e)/i, '$1.0')
    .replace(/(?<=\.\d*e)(?=\d)/i, '+');
}

function yamlContent(tree: Tree, at: readonly Segment[] = []): Content {
  if (/\p{Cs}/u.test(`${at.at(-1)} ${isScalar(tree) ? tree.text : ''}`))
    throw cannotHold('YAML', at, 'it has half of a surrogate pair');
  if (Array.isArray(tree)) return { value: tree.map((item, i) => yamlContent(item, [...at, i])) };
  if (!isScalar(tree))
    return { value: new Map([...tree].map(([name, child]) => [name, yamlContent(child, [...at, name])])) };
  return { value: tree.type === 'INT' || tree.type === 'FLOAT' ? { ...tree, text: yamlNumber(tree) } : tree };
}

function renderYaml(tree: Tree): string {
  const content = yamlContent(tree);
  return `${printBlock(content, () => ({ map: 2, list: 2 })).join('\n') || printInline(content, false)}\n`;
}

/** The first segment is the section. Keys with no other come first. */
function renderIni(tree: Tree): string {
  const sections = new Map<Segment | undefined, string>([[undefined, '']]);
  for (const [segments, text] of flatten('INI', tree)) {
    const [section, ...name] = segments.length > 1 ? segments : [undefined, ...segments];
    sections.set(
      section,
      (sections.get(section) ?? printHeader(String(section))) + printPair(segments.join('.'), name.join('.'), text),
    );
  }
  return [...sections.values()].filter(Boolean).join('\n');
}

function renderEnv(tree: Tree, asWritten?: ReadonlySet<string>): string {
  const texts = new Map(flatten('ENV', tree).map(([segments, text]) => [segments.join('.'), text]));
  return [...variableNames(texts.keys(), asWritten)]
    .map(([key, name]) => `${name}=${printShellWord(key, texts.get(key) ?? '')}\n`)
    .join('');
}

const RENDERERS: Readonly<Record<FormatName, (tree: Tree, asWritten?: ReadonlySet<string>) => string>> = {
  YAML: renderYaml,
  JSON: (tree) => `${printJson(tree, '')}\n`,
  TOML: (tree) => printTable(tree, []),
  INI: renderIni,
  PROPERTIES: (tree) =>
    flatten('PROPERTIES', tree)
      .map(([segments, text]) => printProperty(segments.join('.'), text))
      .join(''),
  ENV: renderEnv,
};

/**
 * Any content as the text of a file. Throws BAD_INPUT, naming the key, for a value that the format can't hold.
 * In ENV the keys in `asWritten` keep their names.
 */
export function render(tree: Tree, format: FormatName, asWritten?: ReadonlySet<string>): string {
  return RENDERERS[format](tree, asWritten);
}
