/** A query or a mutation. `types` is never set: it carries them to the compiler. */
export interface Operation<Result, Variables> {
  readonly text: string;
  readonly types?: (variables: Variables) => Result;
}
