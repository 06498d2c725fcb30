import path from 'node:path';
import { MollyError } from '../model/errors.js';

function isUnder(directory: string, target: string): boolean {
  return target === directory || target.startsWith(directory.endsWith(path.sep) ? directory : directory + path.sep);
}

export function isUnderRoots(roots: readonly string[], real: string): boolean {
  return roots.some((root) => isUnder(root, real));
}

/** Refuses a real path that lies under no root. */
export function checkRoots(roots: readonly string[], real: string): void {
  if (isUnderRoots(roots, real)) return;
  throw new MollyError('FORBIDDEN', `${real} is outside every root. Start the server with --root ${real} to allow it.`);
}
