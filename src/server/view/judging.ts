// Holds what each instance reports against what its own token would be served.
import type { Catalog } from '../../catalog/catalog.js';
import type { Member } from '../../cluster/member.js';
import { type InstanceState, type Sighting, stateOf } from '../../instances/report.js';
import { MollyError } from '../../model/errors.js';
import { rightsOf } from '../../model/rights.js';
import { createPause } from '../../tools/slices.js';
import { viewConfig } from './configs.js';
import { View } from './view.js';
import type { ViewedConfig } from './viewed-config.js';

interface Judged extends Sighting {
  /** What it would get now. */
  readonly served: ViewedConfig | undefined;
  readonly state: InstanceState;
}

function servedTo(catalog: Catalog, { report, grant }: Sighting): ViewedConfig | undefined {
  try {
    return viewConfig(new View(catalog, rightsOf(grant)), report);
  } catch (error) {
    if (error instanceof MollyError) return undefined;
    throw error;
  }
}

/** Against the catalog as it is now, so that no instance passes for current just after a write. */
export async function judge({ database: { catalog } }: Member, sightings: readonly Sighting[]): Promise<Judged[]> {
  const pause = createPause();
  const judged: Judged[] = [];
  for (const sighting of sightings) {
    await pause();
    const served = servedTo(catalog, sighting);
    judged.push({ ...sighting, served, state: stateOf(sighting.report, served?.version) });
  }
  return judged;
}

/** Of those that report to this node. */
export async function countInstances(member: Member): Promise<Record<InstanceState, number>> {
  const counts = { CURRENT: 0, BEHIND: 0, REJECTED: 0 };
  for (const { state } of await judge(member, member.instances.own())) counts[state]++;
  return counts;
}
