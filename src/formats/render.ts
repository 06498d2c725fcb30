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

/** Each leaf with its text: null is empty, and an empty branch is its brackets. */
function flatten(format: FormatName, tree: Tree, at: readonly Segment[] = []): Flat[] {
  if (isScalar(tree) && at.length === 0) throw cannotHold(format, at, 'it is a value with no key');
  if (isScalar(tree)) return [[at, tree.text]];
  const children = childrenOf(tree);
  if (children.length === 0 && at.length > 0) return [[at, printJson(tree)]];
  return children.flatMap(([name, child]) => flatten(format, child, [...at, name]));
}

function yamlContent(tree: Tree): Content {
  if (Array.isArray(tree)) return { value: tree.map(yamlContent) };
  if (!isScalar(tree)) return { value: new Map([...tree].map(([name, child]) => [name, yamlContent(child)])) };
  const isNumber = tree.type === 'INT' || tree.type === 'FLOAT';
  const value: Value = isNumber
    ? { ...tree, text: printNumber(tree, (text) => plainValue(text).type === tree.type) }
    : tree;
  return { value };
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

function renderEnv(tree: Tree): string {
  const texts = new Map(flatten('ENV', tree).map(([segments, text]) => [segments.join('.'), text]));
  return [...variableNames(texts.keys())]
    .map(([key, name]) => `${name}=${printShellWord(key, texts.get(key) ?? '')}\n`)
    .join('');
}

const RENDERERS: Readonly<Record<FormatName, (tree: Tree) => string>> = {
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

/** Any content as the text of a file. Throws BAD_INPUT, naming the key, for a value that the format can't hold. */
export function render(tree: Tree, format: FormatName): string {
  return RENDERERS[format](tree);
}
