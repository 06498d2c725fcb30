import { compileGlob } from '../model/glob.js';
import type { Variables } from '../model/state.js';

/**
 * The variables that references may read. The server's own, which hold its secrets, are allowed only by a glob that
 * starts as they do. Windows' names ignore letter case, so there `Path` is also `PATH`, and as a glob spells it.
 */
export function allowedVariables(
  globs: readonly string[],
  environment: NodeJS.ProcessEnv,
  platform = process.platform,
): Variables {
  const fold = (name: string): string => (platform === 'win32' ? name.toUpperCase() : name);
  const isOwn = (name: string): boolean => fold(name).startsWith('MOLLYDB_');
  const matchers = globs.map((glob) => ({ glob, matches: compileGlob(fold(glob), '/') }));
  const isAllowed = (name: string): boolean =>
    matchers.some(({ glob, matches }) => matches(fold(name)) && (!isOwn(name) || isOwn(glob)));
  return Object.fromEntries(
    Object.keys(environment)
      .filter(isAllowed)
      .sort()
      .flatMap((name) =>
        [name, fold(name), ...globs.filter((glob) => fold(glob) === fold(name))].map((spelling) => [
          spelling,
          environment[name] ?? '',
        ]),
      ),
  );
}
