import { buildConfig, type Config, layersOf } from '../../catalog/config.js';
import { MollyError } from '../../model/errors.js';
import type { View } from './view.js';

const MOST_NAMES = 100;
/** Merging a leaf costs about as much as looking at this many. */
const LOOKS_A_LEAF = 4;

export interface ConfigRequest {
  readonly storage: string;
  readonly documents: readonly string[];
  readonly profiles: readonly string[];
  readonly keepLocal?: boolean;
}

/** Only what the token may read is layered, so no placeholder brings it anything else. */
export function findConfig(
  view: View,
  { storage, documents, profiles, keepLocal }: ConfigRequest,
): Config | undefined | Promise<Config | undefined> {
  if (documents.length > MOST_NAMES || profiles.length > MOST_NAMES) {
    throw new MollyError(
      'LIMIT_EXCEEDED',
      `A config takes at most ${MOST_NAMES} profiles and ${MOST_NAMES} documents.`,
    );
  }
  const layers = layersOf(view.catalog, storage, documents, profiles)
    .filter((document) => view.shows(document))
    .map((document) => ({ document, leaves: view.leaves(document) }));
  const size = layers.reduce((sum, { leaves }) => sum + leaves.length, 0);
  view.budget.look(size * LOOKS_A_LEAF);
  return view.budget.buy(0, () => buildConfig(view.catalog, layers, keepLocal), undefined);
}
