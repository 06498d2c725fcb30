import { compileBranchGlobs, type Matcher } from '../model/glob.js';
import type { FileState, StorageState } from '../model/state.js';
import type { Document } from './document.js';
import type { Naming } from './naming.js';

/** What the catalog holds of one storage. */
export interface Shelf {
  readonly state: StorageState;
  readonly hides: Matcher | undefined;
  readonly naming: Naming;
  readonly files: Map<string, FileState>;
  readonly documents: Map<string, Document>;
}

/** The earlier matcher is kept while the globs are the same, so that its documents need no rebuilding. */
export function sensitiveMatcher({ options }: StorageState, earlier: Shelf | undefined): Matcher | undefined {
  const globs = options.sensitive ?? [];
  if (JSON.stringify(globs) === JSON.stringify(earlier?.state.options.sensitive ?? [])) return earlier?.hides;
  return globs.length > 0 ? compileBranchGlobs(globs, '.') : undefined;
}
