import { MollyError } from '../model/errors.js';

/** A version that is not used. The message may quote a value or name a hidden layer, and the reason does neither. */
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
