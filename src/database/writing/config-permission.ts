import type { Catalog } from '../../catalog/catalog.js';
import type { Draft } from '../../catalog/draft.js';
import type { Config } from '../../configs/config.js';
import { type Directives, directivesOf, importedFiles } from '../../configs/directives.js';
import { sectionsIn } from '../../configs/layers.js';
import { isShared, SHARED } from '../../configs/layout.js';
import { addressOf } from '../../configs/merged.js';
import { stemOf } from '../../documents/naming.js';
import { MollyError } from '../../model/errors.js';
import { baseName } from '../../model/file-name.js';
import type { Leaf } from '../../model/leaf.js';
import { type Address, formatPath, quote } from '../../model/path.js';
import type { Reading, Section } from '../../model/reading.js';
import type { Rights } from '../../model/rights.js';
import { staysAsWritten } from './permission.js';

const forbidden = (what: string): MollyError => new MollyError('FORBIDDEN', `${what} that this token may not read.`);

/** Layering must bring a writer, or its service, nothing that the writer may not read. */
export function checkLayering(rights: Rights, catalog: Catalog, draft: Draft, storage: string): void {
  checkNewRollouts(rights, catalog, draft, storage);
  if (rights.read.hasWholeStorage(storage)) return;
  for (const [file, state] of draft.overlays.get(storage)?.files ?? [])
    checkDirectives(rights, draft, storage, file, catalog.file(storage, file)?.reading, state?.reading);
  for (const { before, after } of draft.configs.replacements) {
    if (after?.storage !== storage) continue;
    checkNewLayers(rights, catalog, before, after);
    const earlier = new Map<string, Leaf[]>();
    for (const read of localReads(rights, before))
      if (!earlier.get(idOf(read))?.push(read.leaf)) earlier.set(idOf(read), [read.leaf]);
    for (const read of localReads(rights, after)) {
      const isReadable = rights.read.has(read.target) || rights.read.hasConfig(after.address(read.key), true);
      if (!isReadable && !earlier.get(idOf(read))?.some((was) => staysAsWritten(rights, was, read.leaf)))
        throw forbidden(`In ${after.path}, ${quote(read.leaf.key)} would refer to a key of a layer`);
    }
  }
}

/** A roll-out reaches every environment, so the writer of one layer, or of another application, can't make one. */
function checkNewRollouts({ write }: Rights, catalog: Catalog, draft: Draft, storage: string): void {
  const known = catalog.configs.layout(storage)?.rollouts ?? [];
  for (const { file, application = SHARED } of draft.configs.layout(storage)?.rollouts ?? []) {
    const isKnown = known.some((one) => one.file === file && (one.application ?? SHARED) === application);
    if (isKnown || write.has({ storage, document: application, key: '' })) continue;
    const message = `This would make a roll-out for ${quote(application)}, which needs a token that may write that document.`;
    throw new MollyError('FORBIDDEN', message);
  }
}

interface LocalRead {
  readonly leaf: Leaf;
  readonly key: string;
  readonly target: Address;
}

const idOf = ({ leaf, target }: LocalRead): string => JSON.stringify([leaf.key, formatPath(target)]);

/** What the placeholders that the token may write read in a config. */
function* localReads(rights: Rights, config: Config | undefined): Generator<LocalRead> {
  for (const merged of config?.merges ?? []) {
    for (const leaf of merged.leaves.templates) {
      const origin = merged.originOf(leaf);
      if (!origin || !rights.write.has(addressOf(origin))) continue;
      for (const feeder of merged.feedersOf(leaf)) {
        const source = merged.originOf(feeder);
        if (source) yield { leaf, key: feeder.key, target: addressOf(source) };
      }
    }
  }
}

/**
 * A new environment can make another application's document a layer of a config that the token reads, and an import
 * can bring it the layers of an environment that it does not read.
 */
function checkNewLayers(rights: Rights, catalog: Catalog, before: Config | undefined, config: Config): void {
  const { storage, name, recipe } = config;
  if (!rights.read.namesConfigOf(storage, name)) return;
  const counts = ({ profiles }: Config): boolean =>
    !before || profiles === before.profiles || rights.read.namesConfigOf(storage, name, profiles);
  const earlier = catalog.configs.of(storage, name).filter(counts);
  const known = new Set(earlier.flatMap((one) => one.recipe.files));
  for (const { document } of recipe.layers) {
    const isOthers = !known.has(document.file) && !isShared(stemOf(document.file));
    if (isOthers && !rights.read.has(document.address(''))) throw forbidden(`${config.path} would gain a layer`);
  }
}

/** A directive that someone else wrote may stay, but only under the conditions that they gave it. */
interface Conditional extends Directives {
  readonly conditions: string;
}

function directivesIn(reading: Reading | undefined): Conditional[] {
  const sections: readonly (Partial<Section> & Pick<Section, 'leaves'>)[] =
    (reading && sectionsIn(reading)) ?? reading?.parts ?? [];
  return sections.map(({ leaves, condition = '', onPlatform = false }) => ({
    ...directivesOf(leaves),
    conditions: JSON.stringify([condition, onPlatform]),
  }));
}

function checkDirectives(
  rights: Rights,
  draft: Draft,
  storage: string,
  file: string,
  ...readings: [before: Reading | undefined, after: Reading | undefined]
): void {
  const [before = [], after = []] = readings.map(directivesIn);
  const profilesIn = (all: readonly Conditional[]): string =>
    JSON.stringify(
      all.flatMap(({ includes, groups, conditions }) => [...includes, ...groups].map((one) => [conditions, one])),
    );
  if (profilesIn(before) !== profilesIn(after))
    throw forbidden(`Grouping or including profiles in ${file} could bring in layers`);
  const importsIn = ({ imports }: Directives): string[] => imports.flatMap((one) => importedFiles(one, file));
  const known = new Set(before.flatMap((one) => importsIn(one).map((target) => one.conditions + target)));
  const added = after.flatMap((one) => importsIn(one).filter((target) => !known.has(one.conditions + target)));
  const naming = draft.documents.shelf(storage)?.naming;
  for (const target of added) {
    // An import also takes the file's layers for profiles, whichever there are.
    const alike = naming?.sorted.filter(
      (name) => /^[-@.]/.test(name.slice(stemOf(target).length)) && name.startsWith(stemOf(target)),
    );
    for (const document of [baseName(target), ...(alike ?? [])])
      if (!rights.read.has({ storage, document, key: '' })) throw forbidden(`${file} would import a document`);
  }
}
