import { MollyError } from '../model/errors.js';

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
  const described = result.issues.map(({ path = [], message }) => {
    const key = path.map((step) => String(typeof step === 'object' ? step.key : step)).join('.');
    return key ? `${key}: ${message}` : message;
  });
  throw new MollyError('INVALID_DOCUMENT', `The config fails its schema. ${described.join('; ')}`);
}
