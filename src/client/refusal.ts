import { MollyError } from '../model/errors.js';

/** A version that the application turned down in words of its own, which may quote a value. */
export class Refusal extends MollyError {
  readonly reason: string;

  constructor(message: string, reason: string) {
    super('INVALID_DOCUMENT', message);
    this.reason = reason;
  }
}

/** What the server may be told of why a version is not used. It holds no value. */
export function reasonOf(error: unknown): string {
  if (error instanceof Refusal) return error.reason;
  return error instanceof MollyError ? error.message : "The application's schema threw an error.";
}
