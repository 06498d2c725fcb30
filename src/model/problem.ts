export type Severity = 'ERROR' | 'WARNING';

/** Something wrong in a file. Its message names the cause and never quotes a value. */
export interface Finding {
  readonly severity: Severity;
  readonly code: string;
  readonly message: string;
  readonly line?: number | undefined;
  readonly column?: number | undefined;
}

/** A finding with its place. `document` and `key` decide who may see it. */
export interface Problem extends Finding {
  readonly storage: string;
  readonly file?: string | undefined;
  readonly document?: string | undefined;
  readonly key?: string | undefined;
  /** The path of the config that it is about. */
  readonly config?: string | undefined;
}

export const isError = ({ severity }: Finding): boolean => severity === 'ERROR';

/** `file:line:column: message`, as compilers print it. */
export function describeFinding(file: string, { severity, message, line, column }: Finding): string {
  return `${file}:${line ?? 1}:${column ?? 1}: ${severity === 'WARNING' ? 'warning: ' : ''}${message}`;
}

export function describeProblem(problem: Problem): string {
  const { storage, file, message } = problem;
  // The server's own files are in no storage.
  if (file) return describeFinding(storage === '' ? file : `${storage}/${file}`, problem);
  return storage === '' ? message : `${storage}: ${message}`;
}
