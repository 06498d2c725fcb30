type Write = (fields: Record<string, unknown>, message: string) => void;

/** Nothing given to a log may hold a value, a token or a hook's header. */
export interface Log {
  readonly debug: Write;
  readonly info: Write;
  readonly warn: Write;
  readonly error: Write;
}
