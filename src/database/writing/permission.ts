import type { Catalog } from '../../catalog/catalog.js';
import type { Draft } from '../../catalog/draft.js';
import type { Resolution } from '../../documents/document.js';
import { isSensitiveSince } from '../../documents/sensitivity.js';
import { MollyError } from '../../model/errors.js';
import type { Leaf } from '../../model/leaf.js';
import { type Address, documentPath, formatPath, quote } from '../../model/path.js';
import type { Rights } from '../../model/rights.js';

/** `document` is the real name, where the one asked for differs from it in case. */
export function checkMayWrite(rights: Rights, address: Address, document = address.document): void {
  if (rights.write.has({ ...address, document })) return;
  const path = address.key === '' ? documentPath(address.storage, address.document) : formatPath(address);
  throw new MollyError('FORBIDDEN', `This token may not write ${path}.`);
}

/** The same text means something else once a `${` in it is no longer literal. */
const isSameText = (a: Leaf | undefined, b: Leaf | undefined): boolean =>
  a?.type === b?.type && a?.text === b?.text && String(a?.literal) === String(b?.literal);

const isSameLeaf = (a: Leaf | undefined, b: Leaf | undefined): boolean =>
  isSameText(a, b) && a?.tag === b?.tag && a?.sensitive === b?.sensitive;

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
    for (const { key } of [...(before?.leaves.all ?? []), ...(after?.leaves.all ?? [])]) {
      if (isSameLeaf(before?.leaves.get(key), after?.leaves.get(key)) || rights.write.has(document.address(key)))
        continue;
      throw new MollyError(
        'FORBIDDEN',
        `This write would also change keys of ${quote(document.name)} that this token may not write.`,
      );
    }
    for (const [leaf, resolution] of after?.resolutions ?? []) {
      const was = before?.leaves.get(leaf.key);
      const kept = was && staysAsWritten(rights, was, leaf) ? before?.resolutions.get(was) : undefined;
      checkReferences(rights, resolution, kept, hasStorage);
    }
  }
}

/** A reference that someone else wrote may stay, but only as they wrote it, and as hidden as they made it. */
export function staysAsWritten(rights: Rights, was: Leaf, is: Leaf): boolean {
  return isSameText(was, is) && (is.sensitive || !was.sensitive || rights.secrets);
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
      const was = before?.leaves.get(leaf.key);
      if (was && before?.isSensitive(was)) return true;
      return was?.text !== leaf.text && isSensitiveSince(catalog, after.address(leaf.key), past);
    };
    if (after?.leaves.all.some(isUnveiled)) {
      throw new MollyError('FORBIDDEN', 'This would make a sensitive value readable, which needs the "secrets" right.');
    }
  }
}
