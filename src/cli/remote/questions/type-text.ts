import { decode } from '../../../model/path.js';
import type { Json } from '../../../model/value.js';
import { printable } from '../../../tools/printable.js';
import { isMap, type JsonMap } from '../../json-map.js';

const mapOf = (json: Json | undefined): JsonMap => (isMap(json) ? json : {});
const listOf = (json: Json | undefined): Json[] => (Array.isArray(json) ? json : []);
const literal = (json: Json): string => printable(JSON.stringify(json));

function kindOf(json: Json): string {
  if (json === null) return 'null';
  return Array.isArray(json) ? 'array' : typeof json;
}

function union(types: readonly string[]): string {
  return types.includes('unknown') || types.length === 0 ? 'unknown' : [...new Set(types)].join(' | ');
}

const grouped = (type: string): string => (/^(?:[\w$]+|\{[^|&]*\})$/.test(type) ? type : `(${type})`);

/** `eu/billing-api` gives `EuBillingApi`. */
export function typeName(text: string): string {
  const name = (text.match(/[\p{L}\p{Nd}]+/gu) ?? [])
    .map((word) => word.replace(/^./u, (first) => first.toUpperCase()))
    .join('');
  return /^\p{Lu}/u.test(name) ? name : `Config${name}`;
}

/** Writes types from a schema. Where that is silent, the values that were seen there speak. */
class TypeWriter {
  readonly #root: Json;
  readonly #name: string;
  readonly #names: Map<string, string>;
  readonly declarations: string[] = [];

  constructor(name: string, root: Json) {
    this.#root = root;
    this.#name = name;
    this.#names = new Map([['#', name]]);
  }

  typeOf(given: Json | undefined, samples: readonly Json[], indent: string): string {
    if (given === false) return 'never';
    const schema = mapOf(given);
    const values = Object.hasOwn(schema, 'const') ? [schema.const ?? null] : listOf(schema.enum);
    if (values.length > 0 && values.every((value) => value === null || typeof value !== 'object'))
      return union(values.map(literal));
    const parts = [
      ...(typeof schema.$ref === 'string' ? [this.#reference(schema.$ref, samples)] : []),
      ...listOf(schema.allOf).map((part) => this.typeOf(part, [], indent)),
      ...[listOf(schema.anyOf), listOf(schema.oneOf)].map((choices) =>
        union(choices.map((one) => this.typeOf(one, [], indent))),
      ),
    ].filter((part) => part !== 'unknown');
    const own = this.#ownType(schema, parts.length > 0 ? [] : samples, indent);
    const all = own === 'unknown' ? parts : [own, ...parts];
    return all.length > 1 ? all.map(grouped).join(' & ') : (all[0] ?? 'unknown');
  }

  #ownType(schema: JsonMap, samples: readonly Json[], indent: string): string {
    const implied = [schema.properties && 'object', (schema.items || schema.prefixItems) && 'array'].filter(Boolean);
    const named = schema.type === undefined ? implied : [schema.type].flat();
    const kinds = named.length > 0 ? named : [...new Set(samples.map(kindOf))].sort();
    return union(
      kinds.map((kind) => {
        if (kind === 'object') return this.#object(schema, samples.filter(isMap), indent);
        if (kind === 'array') return this.#array(schema, samples.flatMap(listOf), indent);
        if (kind === 'integer') return 'number';
        return ['string', 'number', 'boolean', 'null'].find((known) => known === kind) ?? 'unknown';
      }),
    );
  }

  #array({ items, prefixItems }: JsonMap, samples: readonly Json[], indent: string): string {
    const first = listOf(prefixItems ?? items).map((item) => this.typeOf(item, [], indent));
    const rest = first.length > 0 && !isMap(items) ? [] : [this.typeOf(items, samples, indent)];
    return `readonly ${grouped(union([...first, ...rest]))}[]`;
  }

  #object(schema: JsonMap, samples: readonly JsonMap[], indent: string): string {
    const inner = `${indent}  `;
    const described = mapOf(schema.properties);
    const others = [schema.additionalProperties, ...Object.values(mapOf(schema.patternProperties))].filter(isMap);
    const isOpen = schema.additionalProperties !== false && others.length === 0;
    const keys = new Set([...Object.keys(described), ...(isOpen ? samples.flatMap(Object.keys) : [])]);
    const members = [...keys].map((key) => {
      const seen = samples.flatMap((sample) => (Object.hasOwn(sample, key) ? [sample[key] ?? null] : []));
      const isDescribed = Object.hasOwn(described, key);
      const isRequired = listOf(schema.required).includes(key) || (!isDescribed && seen.length === samples.length);
      const own = isDescribed ? described[key] : undefined;
      const { description } = mapOf(own);
      const comment =
        typeof description === 'string'
          ? `${inner}/** ${printable(description.replace(/\s+/g, ' ').trim()).replaceAll('*/', '*\\/')} */\n`
          : '';
      const name = /^[A-Za-z_$][\w$]*$/.test(key) ? key : literal(key);
      return `${comment}${inner}readonly ${name}${isRequired ? '' : '?'}: ${this.typeOf(own, seen, inner)};\n`;
    });
    if (others.length > 0 || members.length === 0) {
      // An index signature must also admit every named member.
      const values = samples.flatMap(Object.values);
      const type = members.length > 0 ? 'unknown' : union(others.map((one) => this.typeOf(one, values, inner)));
      members.push(`${inner}readonly [key: string]: ${type};\n`);
    }
    return `{\n${members.join('')}${indent}}`;
  }

  /** Each target of a `$ref` is declared once, so that it may refer to itself. */
  #reference(pointer: string, samples: readonly Json[]): string {
    const known = this.#names.get(pointer);
    if (known || !pointer.startsWith('#/')) return known ?? 'unknown';
    const steps = pointer
      .split('/')
      .slice(1)
      .map((step) => decode(step).replaceAll('~1', '/').replaceAll('~0', '~'));
    const target = steps.reduce<Json | undefined>(
      (node, step) => (Array.isArray(node) ? node[Number(step)] : mapOf(node)[step]),
      this.#root,
    );
    let name = this.#name + typeName(steps.at(-1) ?? '');
    while ([...this.#names.values()].includes(name)) name += '_';
    this.#names.set(pointer, name);
    // Values seen in one place say nothing of the other places that share the definition.
    const isShared = JSON.stringify(this.#root).split(JSON.stringify(pointer)).length > 2;
    const type = this.typeOf(target, isShared ? [] : samples, '');
    this.declarations.push(`export type ${name} = ${type};`);
    return name;
  }
}

/** TypeScript for a config that has this schema, and these contents in its environments. */
export function declareTypes(name: string, schema: Json, samples: readonly Json[]): string {
  const writer = new TypeWriter(name, schema);
  return [`export type ${name} = ${writer.typeOf(schema, samples, '')};`, ...writer.declarations].join('\n\n');
}
