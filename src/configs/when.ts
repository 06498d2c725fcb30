import { RE2JS, RE2JSSyntaxException } from 're2js';

export type Labels = Readonly<Record<string, string>>;

/** Without labels the answer is undefined where it would depend on them. */
export type Condition = (profiles: readonly string[], labels: Labels | undefined) => boolean | undefined;

export class MalformedCondition extends Error {
  /** From 1, in the condition's own text. */
  readonly column: number;

  constructor(message: string, at: number) {
    super(message);
    this.column = at + 1;
  }
}

interface Token {
  readonly text: string;
  readonly at: number;
  readonly isQuoted: boolean;
}

const LONGEST = 2000;
const DEEPEST = 50;
const TOKEN = /\s*(?:"((?:[^"\\]|\\.)*)"|'([^']*)'|(==|!=|[()[\],]|[^\s()[\],=!"']+)|(\S))/gsy;
const RESERVED = ['==', '!=', '(', ')', '[', ']', ',', 'and', 'or', 'not', 'in', 'contains', 'matches'];

function tokenize(text: string): Token[] {
  return [...text.matchAll(TOKEN)].map((match) => {
    const [whole, double, single, bare, stray] = match;
    const at = match.index + whole.length - whole.trimStart().length;
    if (stray === '"' || stray === "'") throw new MalformedCondition('this quote is not closed', at);
    if (stray) throw new MalformedCondition('write == or != here', at);
    return { text: double?.replace(/\\(["\\])/g, '$1') ?? single ?? bare ?? '', at, isQuoted: bare === undefined };
  });
}

const negate =
  (condition: Condition): Condition =>
  (profiles, labels) => {
    const holds = condition(profiles, labels);
    return holds === undefined ? undefined : !holds;
  };

/** `decisive` is true for `or`, and false for `and`. */
const join =
  (conditions: readonly Condition[], decisive: boolean): Condition =>
  (profiles, labels) => {
    const results = conditions.map((condition) => condition(profiles, labels));
    if (results.includes(decisive)) return decisive;
    return results.includes(undefined) ? undefined : !decisive;
  };

/** A test of a missing label is false. */
const ofLabel =
  (name: string, test: (value: string) => boolean): Condition =>
  (_profiles, labels) =>
    labels && Object.hasOwn(labels, name) && test(labels[name] ?? '');

/** Parses a roll-out's `when`. Throws `MalformedCondition`. */
export function parseCondition(text: string): Condition {
  if (text.length > LONGEST) throw new MalformedCondition(`it is longer than ${LONGEST} characters`, LONGEST);
  const tokens = tokenize(text);
  let next = 0;

  const expected = (what: string): MalformedCondition =>
    new MalformedCondition(`${what} should stand here`, tokens[next]?.at ?? text.length);

  function take(word: string): boolean {
    const isThere = tokens[next]?.text === word && !tokens[next]?.isQuoted;
    if (isThere) next++;
    return isThere;
  }

  function word(what: string): string {
    const token = tokens[next];
    if (!token || (!token.isQuoted && RESERVED.includes(token.text))) throw expected(what);
    next++;
    return token.text;
  }

  function list(): string[] {
    const closer = (take('[') && ']') || (take('(') && ')');
    if (!closer) throw expected('a list such as [a, b]');
    const values = [word('a value')];
    while (take(',')) values.push(word('a value'));
    if (!take(closer)) throw expected(`a comma or ${closer}`);
    return values;
  }

  function pattern(): (value: string) => boolean {
    const at = tokens[next]?.at ?? text.length;
    const source = word('a pattern');
    try {
      const expression = RE2JS.compile(source);
      return (value) => expression.test(value);
    } catch (error) {
      // The error's own message quotes the pattern, which may be secret.
      const why = error instanceof RE2JSSyntaxException ? ` (${error.getDescription()})` : '';
      throw new MalformedCondition(`this is no RE2 pattern${why}`, at);
    }
  }

  function test(): Condition {
    const name = word("a label's name");
    const anyOf = (holds: (value: string) => boolean): Condition =>
      name === 'profiles' ? (profiles) => profiles.some(holds) : ofLabel(name, holds);
    const noneOf = (holds: (value: string) => boolean): Condition =>
      name === 'profiles' ? negate(anyOf(holds)) : ofLabel(name, (value) => !holds(value));
    if (take('matches')) return anyOf(pattern());
    const isNegated = take('not');
    if (take('in')) {
      if (take('profiles')) return (profiles) => profiles.includes(name) !== isNegated;
      const values = list();
      return (isNegated ? noneOf : anyOf)((value) => values.includes(value));
    }
    const operator = ['contains', ...(isNegated ? [] : ['==', '!='])].find(take);
    if (!operator) throw expected(isNegated ? 'in or contains' : '==, !=, in, contains or matches');
    const given = word('a value');
    const isPart = operator === 'contains' && name !== 'profiles';
    const holds = (value: string): boolean => (isPart ? value.includes(given) : value === given);
    return (isNegated || operator === '!=' ? noneOf : anyOf)(holds);
  }

  function operand(depth: number): Condition {
    if (depth > DEEPEST) throw new MalformedCondition('it is nested too deeply', tokens[next]?.at ?? text.length);
    if (take('not')) return negate(operand(depth + 1));
    if (!take('(')) return test();
    const inner = either(depth + 1);
    if (!take(')')) throw expected('and, or, or a closing bracket');
    return inner;
  }

  function series(operator: 'and' | 'or', item: () => Condition): Condition {
    const conditions = [item()];
    while (take(operator)) conditions.push(item());
    return join(conditions, operator === 'or');
  }

  const either = (depth: number): Condition => series('or', () => series('and', () => operand(depth)));
  const condition = either(0);
  if (next < tokens.length) throw expected('and, or, or the end');
  return condition;
}
