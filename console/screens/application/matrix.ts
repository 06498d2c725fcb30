import { tryParsePath } from '../../../src/model/path.js';
import type { Application, Value } from '../../api/generated.js';

export type Config = NonNullable<NonNullable<Application['storageList']>[number]>['configs'][number];

export const environmentOf = ({ profiles }: Pick<Config, 'profiles'>): string => profiles.join(',') || 'default';

export interface Row {
  readonly key: string;
  /** One for each config, and undefined where it lacks the key. */
  readonly cells: readonly (Value | undefined)[];
  readonly differs: boolean;
}

/** The name of the layer that a config's property comes from, if the token may know it. */
export function layerOf({ path }: Value): string | undefined {
  const address = tryParsePath(path);
  return address?.profiles === undefined ? address?.document : undefined;
}

export type Source = 'own' | 'inherited' | 'overridden';

/** What follows `base` in a layer's name: nothing for `base` itself, or a profile. Undefined for another's layer. */
export function profileIn(layer: string, base: string): string | undefined {
  return layer.startsWith(base) && /^(?:[-@]|$)/.test(layer.slice(base.length))
    ? layer.slice(base.length + 1)
    : undefined;
}

/** A profile's layer overrides. `application`, and whatever is imported, is inherited. */
export function sourceOf(layer: string | undefined, application: string): Source {
  if (layer === undefined || layer === application) return 'own';
  return profileIn(layer, application) || profileIn(layer, 'application') ? 'overridden' : 'inherited';
}

/** Secrets that the token can't read all look alike, so those from different layers are taken to differ. */
function likeness(cell: Value | undefined, seesSecrets: boolean): string {
  if (!cell) return '';
  return cell.sensitive && !seesSecrets ? `hidden ${layerOf(cell)}` : `${cell.type} ${cell.value}`;
}

const byKey = new Intl.Collator('en', { numeric: true });

export function rowsOf(configs: readonly Config[], seesSecrets: boolean): Row[] {
  const table = new Map<string, (Value | undefined)[]>();
  for (const [column, { properties }] of configs.entries()) {
    for (const property of properties) {
      const cells = table.get(property.key) ?? configs.map(() => undefined);
      cells[column] = property;
      table.set(property.key, cells);
    }
  }
  return [...table]
    .map(([key, cells]) => ({
      key,
      cells,
      differs: new Set(cells.map((cell) => likeness(cell, seesSecrets))).size > 1,
    }))
    .sort((a, b) => byKey.compare(a.key, b.key));
}
