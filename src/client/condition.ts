import { quote } from '../model/path.js';
import { describeProblem, type Problem, type Severity } from '../model/problem.js';
import { Refusal } from './refusal.js';
import type { Reply } from './source.js';

const MOST_QUOTED_ERRORS = 3;

/** Without the word "warning", which is the printer's to add. */
const describe = (problem: Problem): string =>
  problem.file ? describeProblem({ ...problem, severity: 'ERROR' }) : problem.message;

const ofSeverity = ({ problems }: Reply, wanted: Severity): Problem[] =>
  problems.filter(({ severity }) => severity === wanted);

const withErrors = (sentence: string, errors: readonly Problem[]): string =>
  [sentence, ...errors.slice(0, MOST_QUOTED_ERRORS).map(describe)].join(' ');

export const warningsOf = (reply: Reply): string[] => ofSeverity(reply, 'WARNING').map(describe);

/** The server ends each error of a held config by saying what is served, which is said here once for all. */
export function describeStale(reply: Reply): string {
  const sentence = 'The config is stale: it is broken, and its last good version is served.';
  return withErrors(sentence, ofSeverity(reply, 'ERROR')).replaceAll(', so its last good version is served.', '.');
}

/** What is wrong with the version that is served. A stale one is good, and so is one that a roll-out is kept from. */
const faultsOf = (reply: Reply): Problem[] =>
  reply.stale ? [] : ofSeverity(reply, 'ERROR').filter(({ config, code }) => config && code !== 'BAD_ROLLOUT');

export const isBroken = (reply: Reply): boolean => !reply.resolved || faultsOf(reply).length > 0;

/**
 * Refuses a version that is not whole, and any broken one in place of a good one. The server sends those where it has
 * no last good version, as for a list of profiles that is no environment.
 */
export function checkUsable(reply: Reply, hasGoodOne: boolean): void {
  const unresolved = reply.properties.find(({ resolved }) => !resolved);
  if (unresolved) {
    const reason = `${quote(unresolved.key)} holds a reference that is dangling or circular.`;
    throw new Refusal(reason, reason);
  }
  if (!reply.resolved || (hasGoodOne && isBroken(reply))) {
    const reason = 'The config is broken.';
    throw new Refusal(withErrors(reason, ofSeverity(reply, 'ERROR')), reason);
  }
}
