import type { Source } from '../source.js';
import type { Entry } from './content.js';
import { indent, printBlockEntry, printFlowEntry } from './print.js';
import { type Page, replaceValue } from './replace.js';
import { isBarePair, lineAfter, type Slot, slotEnd } from './slots.js';
import { type Collection, isMap, isScalar, type ScalarStyle } from './syntax.js';

/** The entries to take out of one map or list, and those to add to it. */
export interface Change {
  readonly collection: Collection;
  readonly slots: readonly Slot[];
  readonly removed: ReadonlySet<Slot>;
  readonly added: readonly Entry[];
  /** In block style, the entry that the new ones follow. By default it is the last. */
  readonly after?: Slot | undefined;
}

/** `holder` is the slot that the map or list stands in. */
export function changeEntries(page: Page, holder: Slot, change: Change): void {
  const { collection, slots, removed, added } = change;
  if (removed.size === 0 && added.length === 0) return;
  const last = slots.findLast((slot) => !removed.has(slot));
  if (!last) {
    const value = isMap(collection)
      ? new Map(added.map(([name, content]) => [name ?? '', content]))
      : added.map(([, content]) => content);
    replaceValue(page, holder, { value });
    return;
  }
  // A new item is quoted as the item before it is.
  const style = last.kind === 'item' && isScalar(last.node) ? last.node.style : undefined;
  if (collection.flow) changeFlow(page.source, change, last, style);
  else changeBlock(page, change, last, style);
}

function changeBlock({ source, layout }: Page, change: Change, last: Slot, style: ScalarStyle | undefined): void {
  const { slots, removed, added } = change;
  // The first key of `- a: 1` shares its line with the dash, so what follows moves up to take its place.
  let vacated = slots[0] && !source.startsLine(slots[0].start) ? slots[0].start : undefined;
  const lines = added.flatMap((entry) => printBlockEntry(entry, layout, style));
  if (lines.length > 0) {
    const text = `${indent(lines, source.column(last.start)).join('\n')}\n`;
    const after = change.after && (vacated === undefined || !removed.has(change.after)) ? change.after : last;
    source.insert(lineAfter(source, after), text);
  }
  for (const slot of slots) {
    if (!removed.has(slot)) vacated = undefined;
    else if (vacated === undefined) source.splice(source.lineStart(slot.start), lineAfter(source, slot));
    else source.splice(vacated, source.blanksAfter(lineAfter(source, slot)));
  }
}

function changeFlow(source: Source, change: Change, last: Slot, style: ScalarStyle | undefined): void {
  const { collection, slots, removed, added } = change;
  const endOf = (slot: Slot): number => (slot.comma === undefined ? slotEnd(source, slot) : slot.comma + 1);
  const fillsLine = (slot: Slot): boolean => source.startsLine(slot.start) && source.endsLine(endOf(slot));
  const trailingComma = slots.at(-1)?.comma !== undefined;
  const texts = added.map((entry) => printFlowEntry(entry, style));
  const braces = isBarePair(collection);

  if (texts.length > 0 && fillsLine(last) && !braces) {
    if (last.comma === undefined) source.insert(slotEnd(source, last), ',');
    const lines = indent(texts, source.column(last.start)).join(',\n');
    source.insert(source.lineEnd(endOf(last)), `\n${lines}${trailingComma ? ',' : ''}`);
  } else {
    if (braces) source.insert(last.start, '{');
    source.insert(slotEnd(source, last), texts.map((text) => `, ${text}`).join('') + (braces ? '}' : ''));
    if (last.comma !== undefined && !trailingComma) source.splice(last.comma, last.comma + 1);
  }

  for (const slot of removed) {
    const end = endOf(slot);
    if (fillsLine(slot)) source.splice(source.lineStart(slot.start), source.lineEnd(end) + 1);
    else if (source.startsLine(slot.start) || (slot.start < last.start && !source.endsLine(end))) {
      source.splice(slot.start, source.spacesAfter(end));
    } else source.splice(source.spacesBefore(slot.start), end);
  }
}
