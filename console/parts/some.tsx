import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { numberText } from './words.js';

const STEP = 1000;

interface SomeProps<T> {
  readonly of: readonly T[];
  readonly first: number;
  children(shown: readonly T[]): ComponentChildren;
}

/** The start of a list that may be very long, and a button for more of it. */
export function Some<T>({ of: items, first, children }: SomeProps<T>): VNode {
  const [most, setMost] = useState(first);
  const left = items.length - most;
  return (
    <>
      {children(items.slice(0, most))}
      {left > 0 && (
        <button type="button" class="more" onClick={() => setMost(most + STEP)}>
          Show {left > STEP ? `${numberText(STEP)} of ${numberText(left)}` : numberText(left)} more
        </button>
      )}
    </>
  );
}
