import { randomUUID } from 'node:crypto';
import { createRequire } from 'node:module';
import type { AnySchema, ErrorObject, Options, ValidateFunction } from 'ajv';
import { messageOf } from '../model/errors.js';
import { branchesOf, type Leaf } from '../model/leaf.js';
import { quote } from '../model/path.js';
import type { Finding } from '../model/problem.js';
import type { Reading } from '../model/reading.js';
import { nest, treeToJson } from '../model/tree.js';
import { plainValue, type Value } from '../model/value.js';
import type { Document, KeyedFinding } from './document.js';
import { Patterns, SlowCheck } from './patterns.js';

// Loaded on first use: most servers have no schema.
const require = createRequire(import.meta.url);
const MOST_VIOLATIONS = 20;
const ABOUT_ABSENCE = ['required', 'dependentRequired', 'dependencies', 'minProperties'];
/** These only sum up other errors. */
const SUMMARIES = ['if', 'anyOf', 'oneOf'];

/** Starts the stand-in for a variable whose value is not known. It is random, so that no file can hold it. */
export const UNKNOWN = `\0${randomUUID()}`;

export interface Schema {
  readonly file: string;
  readonly reading: Reading;
}

export interface Leniency {
  /** Required keys may be missing, as another layer may have them. */
  readonly mayLack?: boolean;
  /** The leaves to judge, if not all. */
  readonly leaves?: readonly Leaf[];
  /** Whether a leaf's format has no types, so that its text may stand for a number or a boolean. */
  readonly isUntyped?: (leaf: Leaf) => boolean;
}

interface Validator {
  readonly check: ValidateFunction;
  readonly patterns: Patterns;
}

const compiled = new WeakMap<Reading, Validator | Finding>();

function compile(schema: unknown): Validator | Finding {
  const fault = (why: string): Finding => ({ severity: 'ERROR', code: 'BAD_SCHEMA', message: why, line: 1, column: 1 });
  const { $schema: draft = '', ...rest } = (typeof schema === 'object' ? (schema ?? {}) : {}) as Record<
    string,
    unknown
  >;
  const isDraft7 = String(draft).includes('/draft-07/');
  if (draft !== '' && !isDraft7 && !String(draft).includes('/draft/2020-12/')) {
    return fault('"$schema" names a draft that is not supported. Use draft 7 or 2020-12.');
  }
  if (rest.$async) return fault('"$async" schemas are not supported.');
  const patterns = new Patterns();
  const { regExp } = patterns;
  const options: Options = { allErrors: true, strict: false, logger: false, ownProperties: true, code: { regExp } };
  const { Ajv } = require('ajv') as typeof import('ajv');
  const { Ajv2020 } = require('ajv/dist/2020.js') as typeof import('ajv/dist/2020.js');
  const addFormats = require('ajv-formats') as (ajv: unknown) => void;
  const faults: Finding[] = [];
  // A schema that names no draft is tried as the newer, then as the older.
  for (const Draft of isDraft7 ? [Ajv] : draft ? [Ajv2020] : [Ajv2020, Ajv]) {
    try {
      const ajv = new Draft(options);
      addFormats(ajv);
      return { check: ajv.compile((draft ? rest : schema) as AnySchema), patterns };
    } catch (error) {
      const hint = error instanceof Ajv.MissingRefError ? ' A $ref must point within this file.' : '';
      faults.push(fault(`This is not a valid JSON Schema: ${messageOf(error)}.${hint}`));
    }
  }
  return faults[0] as Finding;
}

function validatorOf(reading: Reading): Validator | Finding {
  const validator = compiled.get(reading) ?? compile(reading.schema);
  compiled.set(reading, validator);
  return validator;
}

/** Why a schema file can't be used, if it can't. */
export function schemaFault(reading: Reading): Finding | undefined {
  const validator = validatorOf(reading);
  return 'check' in validator ? undefined : validator;
}

/** Where a document's or a config's resolved values fail a schema. */
export function validate(document: Document, { file, reading }: Schema, leniency: Leniency): KeyedFinding[] {
  const validator = validatorOf(reading);
  if (!('check' in validator)) return [];
  let errors: readonly ErrorObject[];
  try {
    errors = errorsOf(document, validator, leniency);
  } catch (error) {
    const message =
      error instanceof SlowCheck
        ? `${error.message}, so this can't be checked against ${file}. ${error.advice}`
        : `${file} refers to itself without end, so this document can't be checked.`;
    return [{ severity: 'ERROR', code: 'SCHEMA', message, line: 1, column: 1 }];
  }
  if (leniency.mayLack && errors.some(({ keyword }) => ABOUT_ABSENCE.includes(keyword))) {
    // An alternative that only lacks keys may still come to hold, whatever the others say.
    const open = errors.filter(({ keyword }) => keyword !== 'if' && SUMMARIES.includes(keyword));
    errors = errors.filter(
      ({ keyword, schemaPath }) =>
        ![...ABOUT_ABSENCE, ...SUMMARIES].includes(keyword) &&
        !open.some((summary) => schemaPath.startsWith(summary.schemaPath)),
    );
  }
  const isUnknown = (error: ErrorObject): boolean => {
    const leaf = error.keyword === 'type' ? undefined : document.leaves.get(keyOf(error));
    return leaf !== undefined && namedIn(error) === undefined && document.served(leaf).text.includes(UNKNOWN);
  };
  const known = errors.filter((error) => !isUnknown(error));
  return known.slice(0, MOST_VIOLATIONS).map((error) => violation(document, error, file));
}

function errorsOf(document: Document, { check, patterns }: Validator, leniency: Leniency): readonly ErrorObject[] {
  const { leaves = document.leaves.all, isUntyped } = leniency;
  const servedAs = (leaf: Leaf): Value => document.resolutions.get(leaf) ?? leaf;
  const typed = new Map<string, Value>();
  for (const leaf of isUntyped ? leaves : []) {
    const { type, text } = servedAs(leaf);
    const value = type === 'STRING' && text.length < 50 ? plainValue(text) : undefined;
    if (value && value.type !== 'STRING' && value.type !== 'NULL' && isUntyped?.(leaf)) typed.set(leaf.key, value);
  }
  function run(): readonly ErrorObject[] {
    const json = treeToJson(
      nest(leaves.map((leaf) => ({ place: leaf, value: typed.get(leaf.key) ?? servedAs(leaf) }))),
    );
    return patterns.limit(leaves.length, () => check(json)) ? [] : (check.errors ?? []);
  }
  const errors = run();
  // Where the schema wants text, the value is text after all.
  const texts = errors.filter((error) => ['type', 'enum', 'const'].includes(error.keyword) && typed.has(keyOf(error)));
  for (const error of texts) typed.delete(keyOf(error));
  return texts.length > 0 ? run() : errors;
}

function namedIn({ params }: ErrorObject): unknown {
  return params.missingProperty ?? params.additionalProperty ?? params.unevaluatedProperty;
}

function keyOf(error: ErrorObject): string {
  const segments = error.instancePath.split('/').slice(1);
  const steps = segments.map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
  return (namedIn(error) === undefined ? steps : [...steps, namedIn(error)]).join('.');
}

function violation(document: Document, error: ErrorObject, schemaFile: string): KeyedFinding {
  const { missingProperty, allowedValues } = error.params;
  const [key, named] = [keyOf(error), namedIn(error)];
  const nearest = [key, ...branchesOf(key).reverse()].map((outer) => document.leaves.at(outer)?.[0]).find(Boolean);
  let rule = error.message ?? 'is not valid';
  if (named !== undefined) rule = missingProperty === undefined ? 'is not allowed' : 'is missing';
  if (allowedValues) rule += `: ${JSON.stringify(allowedValues).slice(0, 200)}`;
  const message = `${key === '' ? 'The document' : quote(key)} ${rule} (rule "${error.keyword}" of ${schemaFile}).`;
  return { severity: 'ERROR', code: 'SCHEMA', message, line: nearest?.line ?? 1, column: 1, key };
}
