import fs from 'node:fs';
import { readFile } from '../formats/read.js';
import { codeOf, MollyError, messageOf } from '../model/errors.js';
import { isWithin } from '../model/leaf.js';
import { DEFAULT_LIMITS } from '../model/limits.js';
import { quote } from '../model/path.js';
import { describeFinding } from '../model/problem.js';
import { nest, treeToJson } from '../model/tree.js';
import { type Json, stringValue } from '../model/value.js';
import { isMap, type JsonMap } from './json-map.js';

/** One of the server's own files: its settings, its tokens or a hook. */
export interface DataFile {
  /** Numbers stay as written, as text: a token may look like one. */
  readonly content: Json;
  /** `file:line:column: "key"`, to start a message with. */
  at(key: string): string;
}

/** Reads it as a document is read, in any encoding, and throws BAD_INPUT without quoting it. */
export function readDataFile(file: string): DataFile {
  let bytes: Buffer;
  try {
    bytes = fs.readFileSync(file);
  } catch (error) {
    throw new MollyError('BAD_INPUT', `${file} can't be read: ${codeOf(error) ?? messageOf(error)}.`);
  }
  const result = readFile(/\.(?:json|toml)$/i.test(file) ? file : 'data.yml', bytes, DEFAULT_LIMITS);
  if ('error' in result) throw new MollyError('BAD_INPUT', describeFinding(file, result.error));
  const leaves = result.reading.parts[0]?.leaves ?? [];
  const entries = leaves.map((leaf) => ({
    place: leaf,
    value: leaf.type === 'INT' || leaf.type === 'FLOAT' ? stringValue(leaf.text) : leaf,
  }));
  return {
    content: treeToJson(nest(entries)),
    at(key) {
      const line = leaves.find((leaf) => isWithin(leaf.key, key))?.line ?? 1;
      return `${file}:${line}:1: ${key === '' ? 'The file' : quote(key)}`;
    },
  };
}

const TYPE_NAMES = { text: 'text', flag: 'true or false', texts: 'a list of text', map: 'a map' } as const;

interface FieldTypes {
  text: string;
  flag: boolean;
  texts: string[];
  map: JsonMap;
}

function fits(value: Json, type: keyof FieldTypes): boolean {
  if (type === 'texts') return Array.isArray(value) && value.every((item) => typeof item === 'string');
  return type === 'map' ? isMap(value) : typeof value === (type === 'text' ? 'string' : 'boolean');
}

/** Checks that the map at `key` has only these fields, each of its type. A null counts as left out. */
export function fieldsOf<Shape extends Record<string, keyof FieldTypes>>(
  { at }: DataFile,
  key: string,
  map: Json | undefined,
  shape: Shape,
): { [Name in keyof Shape]?: FieldTypes[Shape[Name]] } {
  const names = Object.keys(shape).join(', ');
  if (!isMap(map)) throw new MollyError('BAD_INPUT', `${at(key)} must be a map of ${names}.`);
  const given = Object.entries(map).filter(([, value]) => value !== null);
  for (const [name, value] of given) {
    const type = Object.hasOwn(shape, name) ? shape[name] : undefined;
    const place = at(key === '' ? name : `${key}.${name}`);
    // Only the line is given, as a token written in the wrong place would be the key.
    if (!type)
      throw new MollyError('BAD_INPUT', `${place.replace(/: ".*$/s, ':')} This is not one of the fields ${names}.`);
    if (!fits(value, type)) throw new MollyError('BAD_INPUT', `${place} must be ${TYPE_NAMES[type]}.`);
  }
  return Object.fromEntries(given) as { [Name in keyof Shape]?: FieldTypes[Shape[Name]] };
}
