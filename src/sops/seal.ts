import { Source } from '../formats/source.js';
import { decrypt, encrypt, isCiphertext, type Plain, placeOf, plainOf } from './cipher.js';
import { type Comment, type Entry, type Layout, type Slot, SopsError, type Store } from './layout.js';
import { Metadata } from './metadata.js';
import { macOfLayout, type Opened } from './open.js';

export interface Sealing {
  readonly store: Store;
  readonly key: Uint8Array;
  /** The file as it was. What has not changed keeps its ciphertext, and so its line. */
  readonly earlier?: Opened | undefined;
  /** Whether comments are encrypted too. */
  readonly comments: boolean;
}

const idOf = (place: string, { type, text }: Plain): string => JSON.stringify([place, type, text]);

function ciphertextsOf({ text, layout, key, secrets }: Opened): Map<string, string> {
  const known = new Map<string, string>();
  for (const [{ path, value: written }, { plain, value }] of secrets) {
    known.set(idOf(placeOf(path), plain), written.text);
    if (value?.type === 'INT') known.set(idOf(placeOf(path), plainOf(value)), written.text);
  }
  for (const { start, end, path } of layout.comments) {
    const [written, place] = [text.slice(start, end), placeOf(path)];
    const bytes = isCiphertext(written) && decrypt(written, key, place)?.bytes;
    if (bytes) known.set(idOf(place, { type: 'comment', text: bytes.toString() }), written);
  }
  return known;
}

/** Encrypts what a text's own metadata says must be, and renews the MAC and the time unless nothing has changed. */
export function seal(text: string, { store, key, earlier, comments }: Sealing): string {
  const layout = store.layout(text);
  if (layout.unfit) throw layout.unfit;
  const metadata = new Metadata(layout);
  const isEncrypted = metadata.rule();
  if (!isEncrypted)
    throw new SopsError('Comments say which of its values are encrypted, so only sops can write it.', metadata.offset);
  const source = new Source(text);
  const put = ({ start, end, needsQuotes }: Slot, written: string): void =>
    source.splice(start, end, needsQuotes ? `"${written}"` : written);
  const known = earlier ? ciphertextsOf(earlier) : new Map<string, string>();
  const ciphertextOf = (plain: Plain, place: string): string =>
    known.get(idOf(place, plain)) ?? encrypt(plain, key, place);
  const sealed = new Map(
    [...(earlier?.secrets ?? [])].map(([{ path, value }, { plain }]) => [placeOf(path) + value.text, plain]),
  );

  const plains = new Map<Slot, Plain>();
  for (const slot of layout.slots.filter(({ path }) => isEncrypted(path))) {
    const place = placeOf(slot.path);
    const kept = sealed.get(place + slot.value.text);
    const plain = kept ?? (store.wrap ? { type: 'str', text: store.wrap(slot.value.text) } : plainOf(slot.value));
    plains.set(slot, plain);
    if (!kept && plain.text !== '') put(slot, ciphertextOf(plain, place));
  }
  for (const comment of comments ? layout.comments : []) {
    const written = text.slice(comment.start, comment.end);
    if (written === '' || isCiphertext(written) || !isEncrypted(comment.path) || isInside(comment, layout)) continue;
    source.splice(comment.start, comment.end, ciphertextOf({ type: 'comment', text: written }, placeOf(comment.path)));
  }
  if (source.result() === earlier?.text) return earlier.text;

  const now = new Date().toISOString().replace(/\.\d+/, '');
  const mac = encrypt({ type: 'str', text: macOfLayout(layout, metadata, (slot) => plains.get(slot)) }, key, now);
  for (const slot of layout.metadata) {
    const needsQuotes = slot.needsQuotes || /["']/.test(text[slot.start] ?? '');
    if (slot.key === 'mac') put(slot, mac);
    if (slot.key === 'lastmodified') put({ ...slot, needsQuotes }, now);
  }
  return source.result();
}

/** As after the header of a YAML block scalar, which has no line for it once it is encrypted. */
function isInside({ start }: Comment, { slots, metadata }: Layout): boolean {
  const holds = (slot: Slot): boolean => slot.start < start && start < slot.end;
  if (metadata.some(holds)) return true;
  if (slots.some(holds)) throw new SopsError('Move this comment to a line of its own.', start);
  return false;
}

/** The text of each document's metadata. */
export function metadataTexts(text: string, { documents }: Layout): string[] {
  const textOf = ({ start, end }: Entry): string => text.slice(start, end);
  return documents.map((entries) =>
    entries
      .filter(({ isMetadata }) => isMetadata)
      .map(textOf)
      .join('\n'),
  );
}

/** Ends each document with the metadata. */
export function withMetadata(text: string, store: Store, metadata: string): string {
  const { documents, unfit } = store.layout(text);
  if (unfit) throw unfit;
  const clash = documents.flat().find(({ isMetadata }) => isMetadata);
  if (clash) throw new SopsError('SOPS keeps this name for its metadata. Rename the key.', clash.start);
  if (documents.flat().length === 0) throw new SopsError('It needs at least one key.');
  const source = new Source(text);
  for (const last of documents.flatMap((entries) => entries.slice(-1))) {
    const isLineBased = store.separator.trim() === '';
    source.insert(isLineBased ? source.lineEnd(last.end) : last.end, store.separator + metadata);
  }
  return source.result();
}

/** An editor adds a key at the end, which is after the metadata. This moves it before. */
export function withMetadataLast(text: string, store: Store, earlier: Layout): string {
  const source = new Source(text);
  for (const [i, entries] of store.layout(text).documents.entries()) {
    const from = entries.findIndex(({ isMetadata }) => isMetadata);
    const to = entries.findLastIndex(({ isMetadata }) => isMetadata);
    const [first, last, next, final] = [entries[from], entries[to], entries[to + 1], entries.at(-1)];
    if (!first || !last || !next || !final || !earlier.documents[i]?.at(-1)?.isMetadata) continue;
    const [added, between] = [text.slice(next.start, final.end), text.slice(last.end, next.start)];
    // Comments that followed the metadata stay after it.
    const isBare = /^[\s,]*$/.test(between);
    source.insert(first.start, added + (isBare ? between : store.separator));
    source.splice(isBare ? last.end : next.start - 1, final.end);
  }
  return source.result();
}
