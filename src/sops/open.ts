import { isUtf8 } from 'node:buffer';
import { formatOf } from '../model/file-name.js';
import { quote } from '../model/path.js';
import type { FormatName } from '../model/reading.js';
import { stringValue, type Value } from '../model/value.js';
import { decrypt, isCiphertext, macOf, type Plain, placeOf, signedOf, valueIn } from './cipher.js';
import { type Layout, type Slot, SopsError, type Store } from './layout.js';
import { env, ini } from './layouts/flat.js';
import { json } from './layouts/json.js';
import { yaml } from './layouts/yaml.js';
import { Metadata } from './metadata.js';

const STORES: Partial<Record<FormatName, Store>> = { YAML: yaml, JSON: json, ENV: env, INI: ini };

/** Undefined for a format that SOPS does not have. */
export function storeOf(file: string): Store | undefined {
  const format = formatOf(file);
  return format && STORES[format];
}

export interface Secret {
  readonly plain: Plain;
  /** Undefined for a comment, which SOPS writes as an item where it stands in a list. */
  readonly value: Value | undefined;
}

/** A SOPS file whose every tag and whose MAC have been checked. */
export interface Opened {
  readonly store: Store;
  readonly text: string;
  readonly layout: Layout;
  readonly key: Uint8Array;
  readonly secrets: ReadonlyMap<Slot, Secret>;
}

const nameOf = ({ path }: Slot): string => quote(path.join('.'));

function secretIn(slot: Slot, store: Store, key: Uint8Array): Secret {
  const fail = (what: string): SopsError => new SopsError(`The value of ${nameOf(slot)} ${what}`, slot.start);
  if (slot.value.text === '') return { plain: { type: 'str', text: '' }, value: slot.value };
  if (!isCiphertext(slot.value.text))
    throw fail("is in the clear, though the file's rules say that it is encrypted. Set it with sops or mollydb.");
  const { type = '', bytes } = decrypt(slot.value.text, key, placeOf(slot.path)) ?? {};
  if (!bytes) throw fail('fails its authentication tag: it was changed, or moved from another key or file.');
  const plain = { type, text: bytes.toString() };
  if (type === 'comment') return { plain, value: undefined };
  const value = isUtf8(bytes) ? valueIn(plain, store === json) : undefined;
  if (!value) throw fail('is not text of the type that it states.');
  return { plain, value: store.unwrap ? stringValue(store.unwrap(plain.text)) : value };
}

/** The MAC of a file's values. `plainOf` answers for those that are encrypted. */
export function macOfLayout(layout: Layout, metadata: Metadata, plainOf: (slot: Slot) => Plain | undefined): string {
  const texts = layout.slots.flatMap((slot) => {
    const plain = plainOf(slot);
    if (plain) return plain.type === 'comment' ? [] : [signedOf(plain)];
    if (slot.signed === undefined)
      throw new SopsError(`SOPS can't read ${nameOf(slot)}, which is in the clear on several lines.`, slot.start);
    return metadata.isMacOnlyEncrypted ? [] : [slot.signed];
  });
  return macOf(texts, metadata.isMacOnlyEncrypted);
}

export function openWith(key: Uint8Array, store: Store, text: string, layout = store.layout(text)): Opened {
  const metadata = new Metadata(layout);
  const isEncrypted = metadata.rule();
  const secrets = new Map<Slot, Secret>();
  for (const slot of layout.slots) {
    if (isEncrypted?.(slot.path) ?? isCiphertext(slot.value.text)) secrets.set(slot, secretIn(slot, store, key));
  }
  const at = layout.metadata.find(({ key }) => key === 'mac')?.start;
  const stated = decrypt(metadata.get('mac'), key, metadata.lastModified)?.bytes.toString();
  if (stated === undefined)
    throw new SopsError('The MAC fails its authentication tag: it or lastmodified was changed, as by a merge.', at);
  if (stated === macOfLayout(layout, metadata, (slot) => secrets.get(slot)?.plain))
    return { store, text, layout, key, secrets };
  throw new SopsError('The MAC is wrong: a value was added, removed, moved or changed without sops.', at);
}
