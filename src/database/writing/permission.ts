import type { Catalog } from '../../catalog/catalog.js';
import type { Draft } from '../../catalog/draft.js';
import type { Document, Resolution } from '../../documents/document.js';
import { isSensitiveSince } from '../../documents/sensitivity.js';
import { MollyError } from '../../model/errors.js';
import { type Leaf, sameLeaf, sameText } from '../../model/leaf.js';
import { type Address, documentPath, formatPath, quote } from '../../model/path.js';
import type { Rights } from '../../model/rights.js';

/** `document` is the real name, where the one asked for differs from it in case. */
export function checkMayWrite(rights: Rights, address: Address, document = address.document): void {
  if (rights.write.has({ ...address, document })) return;
  const path = address.key === '' ? documentPath(address.storage, address.document) : formatPath(address);
  throw new MollyError('FORBIDDEN', `This token may not write ${path}.`);
}

function isUnaltered(before: Document | undefined, after: Document | undefined, key: string): boolean {
  const [was = [], is = []] = [before?.spellingsOf(key), after?.spellingsOf(key)];
  const isServedAlike = !before?.leaves.get(key) === !after?.leaves.get(key);
  return isServedAlike && was.length === is.length && was.every((leaf, i) => sameLeaf(leaf, is[i]));
}

/** The leaves that one may be a later version of. What is served now can't go back to what was overridden. */
function forerunnersOf(before: Document | undefined, after: Document | undefined, leaf: Leaf): Leaf[] {
  const isServed = after?.leaves.get(leaf.key) === leaf;
  return before?.spellingsOf(leaf.key).filter((one) => !isServed || before.leaves.get(one.key) === one) ?? [];
}

/**
 * Judges a write by what it would do, whatever was asked: every leaf that it alters must be the token's to write,
 * and every reference that it makes or wakes must name what the token may read.
 */
export function checkEffects(
  rights: Rights,
  draft: Draft,
  storage: string,
  hasStorage: (name: string) => boolean,
): void {
  if (rights.grant.admin) return;
  for (const { before, after } of draft.overlays.get(storage)?.documents.values() ?? []) {
    const document = after ?? before;
    if (!document || before?.leaves === after?.leaves) continue;
    const judged = rights.write.has(document.address('')) ? [] : [before, after];
    for (const { key } of judged.flatMap((one) => one?.leaves.all.concat(one.overridden) ?? [])) {
      if (isUnaltered(before, after, key) || rights.write.has(document.address(key))) continue;
      throw new MollyError(
        'FORBIDDEN',
        `This write would also change keys of ${quote(document.name)} that this token may not write.`,
      );
    }
    for (const [leaf, resolution] of after?.resolutions ?? []) {
      const was = forerunnersOf(before, after, leaf).find((one) => staysAsWritten(rights, one, leaf));
      checkReferences(rights, resolution, was && before?.resolutions.get(was), hasStorage);
    }
  }
}

/** A reference that someone else wrote may stay, but only as they wrote it, and as hidden as they made it. */
export function staysAsWritten(rights: Rights, was: Leaf, is: Leaf): boolean {
  return sameText(was, is) && (is.sensitive || !was.sensitive || rights.secrets);
}

function checkReferences(
  rights: Rights,
  now: Resolution,
  kept: Resolution | undefined,
  hasStorage: (name: string) => boolean,
): void {
  const targets = (resolution: Resolution | undefined): Address[] => [
    ...(resolution?.reads ?? []),
    ...(resolution?.awaits.filter(({ storage }) => hasStorage(storage)) ?? []),
  ];
  const allowed = new Set(targets(kept).map(formatPath));
  if (targets(now).some((address) => !allowed.has(formatPath(address)) && !rights.read.has(address))) {
    throw new MollyError('FORBIDDEN', `${quote(now.owner.key)} would refer to something that this token may not read.`);
  }
  if (now.variables.length > 0 && !kept)
    throw new MollyError('FORBIDDEN', 'Only an admin may write an env: reference.');
}

/** An old version of a file may hold, without its tag, what has been a secret since the revision `past`. */
export function checkKeepsSecrets(rights: Rights, catalog: Catalog, draft: Draft, past: number): void {
  if (rights.secrets) return;
  for (const { before, after } of draft.replacements()) {
    const isUnveiled = (leaf: Leaf): boolean => {
      if (!after || after.isSensitive(leaf)) return false;
      const isSecret = (was: Leaf): boolean => before?.isSensitive(was) === true;
      if (forerunnersOf(before, after, leaf).some((was) => was.text === leaf.text && !isSecret(was))) return false;
      return before?.spellingsOf(leaf.key).some(isSecret) || isSensitiveSince(catalog, after.address(leaf.key), past);
    };
    if (after?.leaves.all.some(isUnveiled) || after?.overridden.some(isUnveiled)) {
      throw new MollyError('FORBIDDEN', 'This would make a sensitive value readable, which needs the "secrets" right.');
    }
  }
}
