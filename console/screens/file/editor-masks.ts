import { type Extension, StateField, Transaction } from '@codemirror/state';
import { Decoration, type DecorationSet, EditorView, WidgetType } from '@codemirror/view';
import { joinRanges, type Range, type Secret, secretRanges, withoutLines } from '../../editing/secret-ranges.js';
import { MASK } from '../../state/secrets.js';

class Mask extends WidgetType {
  override eq(): boolean {
    return true;
  }

  toDOM(): HTMLElement {
    return Object.assign(document.createElement('span'), { className: 'cm-mask', textContent: MASK, title: 'Secret' });
  }
}

const MASKED = Decoration.replace({ widget: new Mask() });
const decorate = (ranges: readonly Range[]): DecorationSet =>
  Decoration.set(ranges.map(([from, to]) => MASKED.range(from, to)));

/**
 * Covers the secrets of `text`, which the editor holds or gets in the same transaction. They stay in it: a mask is
 * stepped over and deleted as one character.
 */
export function masks(text: string, secrets: readonly Secret[]): Extension {
  return StateField.define<readonly Range[]>({
    create: () => secretRanges(text, secrets),
    update(ranges, transaction) {
      if (!transaction.docChanged || transaction.annotation(Transaction.remote)) return ranges;
      const { changes, newDoc } = transaction;
      const moved = ranges.map(([from, to]): Range => [changes.mapPos(from, 1), changes.mapPos(to, -1)]);
      // What is being typed stays in sight. Undoing, pasting or moving lines may bring a secret back.
      const isTyping = transaction.isUserEvent('input.type') || transaction.isUserEvent('delete');
      return joinRanges(isTyping ? moved : [...moved, ...secretRanges(newDoc.toString(), withoutLines(secrets))]);
    },
    provide: (field) => [
      EditorView.decorations.from(field, decorate),
      EditorView.atomicRanges.from(field, (ranges) => () => decorate(ranges)),
    ],
  });
}
