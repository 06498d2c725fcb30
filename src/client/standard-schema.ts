import { Refusal } from './refusal.js';

interface Issue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

type Result<Output> = { readonly value: Output; readonly issues?: undefined } | { readonly issues: readonly Issue[] };

/** What zod, valibot, ArkType and others have in common: https://standardschema.dev */
export interface StandardSchema<Output> {
  readonly '~standard': { readonly validate: (value: unknown) => Result<Output> | Promise<Result<Output>> };
}

export async function validate<Output>(schema: StandardSchema<Output>, value: unknown): Promise<Output> {
  const result = await schema['~standard'].validate(value);
  if (!result.issues) return result.value;
  const issues = result.issues.map(({ path = [], message }) => ({
    key: Array.from(path, (step) => String(typeof step === 'object' ? step.key : step)).join('.'),
    message,
  }));
  const keys = [...new Set(issues.map(({ key }) => key).filter(Boolean))];
  throw new Refusal(
    `The config fails its schema. ${issues.map(({ key, message }) => (key ? `${key}: ${message}` : message)).join('; ')}`,
    `It fails the application's schema${keys.length > 0 ? ` at ${keys.join(', ')}` : ''}.`,
  );
}
