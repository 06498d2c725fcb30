import { createRequire } from 'node:module';
import type { AnySchema, ErrorObject, Options, ValidateFunction } from 'ajv';
import { RE2JS } from 're2js';
import { messageOf } from '../model/errors.js';
import { branchesOf } from '../model/leaf.js';
import { quote } from '../model/path.js';
import type { Finding } from '../model/problem.js';
import type { Reading } from '../model/reading.js';
import { treeToJson } from '../model/tree.js';
import type { Document, KeyedFinding } from './document.js';

// Loaded on first use: most servers have no schema.
const require = createRequire(import.meta.url);
const MOST_VIOLATIONS = 20;
const compiled = new WeakMap<Reading, ValidateFunction | Finding>();

/** Patterns run in linear time, unless they use what RE2 lacks, such as look-ahead. */
const regExp = Object.assign(
  (pattern: string, flags: string): { test(text: string): boolean; toString(): string } => {
    const native = new RegExp(pattern, flags);
    try {
      const linear = RE2JS.compile(RE2JS.translateRegExp(pattern));
      return { test: (text) => linear.test(text), toString: () => native.toString() };
    } catch {
      return native;
    }
  },
  { code: 'regExp' },
);

function compile(schema: unknown): ValidateFunction | Finding {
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
  const options: Options = { allErrors: true, strict: false, logger: false, ownProperties: true, code: { regExp } };
  const { Ajv } = require('ajv') as typeof import('ajv');
  const { Ajv2020 } = require('ajv/dist/2020.js') as typeof import('ajv/dist/2020.js');
  const addFormats = require('ajv-formats') as (ajv: unknown) => void;
  const faults: Finding[] = [];
  // A schema that names no draft is tried as the newer, then as the older.
  for (const Validator of isDraft7 ? [Ajv] : draft ? [Ajv2020] : [Ajv2020, Ajv]) {
    try {
      const ajv = new Validator(options);
      addFormats(ajv);
      return ajv.compile((draft ? rest : schema) as AnySchema);
    } catch (error) {
      const hint = error instanceof Ajv.MissingRefError ? ' A $ref must point within this file.' : '';
      faults.push(fault(`This is not a valid JSON Schema: ${messageOf(error)}.${hint}`));
    }
  }
  return faults[0] as Finding;
}

function validatorOf(reading: Reading): ValidateFunction | Finding {
  const validator = compiled.get(reading) ?? compile(reading.schema);
  compiled.set(reading, validator);
  return validator;
}

/** Why a schema file can't be used, if it can't. */
export function schemaFault(reading: Reading): Finding | undefined {
  const validator = validatorOf(reading);
  return typeof validator === 'function' ? undefined : validator;
}

/** Where a document's resolved values fail a schema. */
export function validate(document: Document, schema: Reading, schemaFile: string): KeyedFinding[] {
  const validator = validatorOf(schema);
  if (typeof validator !== 'function') return [];
  try {
    if (validator(treeToJson(document.tree()))) return [];
  } catch {
    const message = `${schemaFile} refers to itself without end, so this document can't be checked.`;
    return [{ severity: 'ERROR', code: 'SCHEMA', message, line: 1, column: 1 }];
  }
  return (validator.errors ?? []).slice(0, MOST_VIOLATIONS).map((error) => violation(document, error, schemaFile));
}

function violation(document: Document, error: ErrorObject, schemaFile: string): KeyedFinding {
  const { missingProperty, additionalProperty, unevaluatedProperty, allowedValues } = error.params;
  const segments = error.instancePath.split('/').slice(1);
  const named: unknown = missingProperty ?? additionalProperty ?? unevaluatedProperty;
  const steps = segments.map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
  const key = (named === undefined ? steps : [...steps, named]).join('.');
  const nearest = [key, ...branchesOf(key).reverse()].map((outer) => document.leaves.at(outer)?.[0]).find(Boolean);
  let rule = error.message ?? 'is not valid';
  if (named !== undefined) rule = missingProperty === undefined ? 'is not allowed' : 'is missing';
  if (allowedValues) rule += `: ${JSON.stringify(allowedValues).slice(0, 200)}`;
  const message = `${key === '' ? 'The document' : quote(key)} ${rule} (rule "${error.keyword}" of ${schemaFile}).`;
  return { severity: 'ERROR', code: 'SCHEMA', message, line: nearest?.line ?? 1, column: 1, key };
}
