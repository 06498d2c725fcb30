type Token = string;

/**
 * Whether a Spring profile expression holds: names, `!`, `&`, `|`, brackets, and commas between alternatives.
 * Undefined for one that is malformed.
 */
function evaluate(expression: string, profiles: readonly string[]): boolean | undefined {
  const tokens: Token[] = expression.match(/[!&|(),]|[^\s!&|(),]+/g) ?? [];
  let at = 0;
  let malformed = tokens.length > 1000;

  function operand(): boolean {
    const token = tokens[at++];
    if (token === '!') return !operand();
    if (token === '(') {
      const holds = anyOf();
      if (tokens[at++] !== ')') malformed = true;
      return holds;
    }
    if (token === undefined || '&|),'.includes(token)) malformed = true;
    return token !== undefined && profiles.includes(token);
  }

  function series(next: () => boolean, ...operators: Token[]): boolean[] {
    const results = [next()];
    while (operators.includes(tokens[at] ?? '')) {
      at++;
      results.push(next());
    }
    return results;
  }

  const allOf = (): boolean => series(operand, '&').every(Boolean);
  const anyOf = (): boolean => series(allOf, '|', ',').some(Boolean);
  const holds = !malformed && anyOf();
  return malformed || at !== tokens.length ? undefined : holds;
}

export const isActive = (expression: string, profiles: readonly string[]): boolean =>
  evaluate(expression, profiles) ?? false;

export const isMalformed = (expression: string): boolean => evaluate(expression, []) === undefined;

export function namesIn(expression: string): string[] {
  return expression.match(/[^\s!&|(),]+/g) ?? [];
}
