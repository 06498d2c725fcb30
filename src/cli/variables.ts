import { compileGlob } from '../model/glob.js';
import type { Variables } from '../model/state.js';

/** The variables that references may read. The server's own, which hold its secrets, are allowed only by a glob that starts as they do. */
export function allowedVariables(globs: readonly string[], environment: NodeJS.ProcessEnv): Variables {
  const matchers = globs.map((glob) => ({ glob, matches: compileGlob(glob, '/') }));
  const isAllowed = (name: string): boolean =>
    matchers.some(
      ({ glob, matches }) => matches(name) && (!name.startsWith('MOLLYDB_') || glob.startsWith('MOLLYDB_')),
    );
  return Object.fromEntries(
    Object.keys(environment)
      .filter(isAllowed)
      .sort()
      .map((name) => [name, environment[name] ?? '']),
  );
}
