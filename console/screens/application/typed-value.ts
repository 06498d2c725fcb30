import type { Value } from '../../api/generated.js';

export const KINDS = ['Text', 'Number', 'Boolean', 'JSON'] as const;
export type Kind = (typeof KINDS)[number];

/** A value with a reference in it is text as written, whatever it resolves to. */
export function kindOf(property: Value | undefined): Kind {
  if (!property || property.raw !== property.value || property.type === 'STRING') return 'Text';
  if (property.type === 'INT' || property.type === 'FLOAT') return 'Number';
  return property.type === 'BOOLEAN' ? 'Boolean' : 'JSON';
}

const digitsOf = (number: string): string => number.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');

/** JSON's numbers are floats, and one that a float can't hold would be written as another. */
function isExact(number: string): boolean {
  return Number.isFinite(Number(number)) && digitsOf(number) === digitsOf(String(Number(number)));
}

function parseJson(text: string): { value: unknown } | undefined {
  try {
    return { value: JSON.parse(text) };
  } catch {
    return undefined;
  }
}

/** What was typed as the value to write, or why it is none. */
export function typedValue(text: string, kind: Kind): { value: unknown } | { fault: string } {
  if (kind === 'Text') return { value: text };
  const parsed = parseJson(text);
  if (kind === 'Number' && typeof parsed?.value !== 'number') return { fault: 'Type a number, such as 20 or 0.5.' };
  if (kind === 'Boolean' && typeof parsed?.value !== 'boolean') return { fault: 'Type true or false.' };
  if (!parsed) return { fault: 'Type JSON, such as null, ["a", "b"] or {"max": 20}.' };
  const numbers = text.replace(/"(?:[^"\\]|\\.)*"/g, '').match(/-?\d[\d.e+-]*/gi) ?? [];
  if (numbers.every(isExact)) return parsed;
  return { fault: 'That number would lose digits. Save it as text, or edit the file.' };
}
