// How a large reading crosses from the parser's thread: in pieces, so that taking it in holds up no request.
import { decodeReading, encodeReading } from '../../journal/codec.js';
import { chunks } from '../../journal/rows.js';
import { type Leaf, sameLeaf, sameNesting } from '../../model/leaf.js';
import type { Reading } from '../../model/reading.js';
import { createPause } from '../../tools/slices.js';

/** A reading without its leaves, and those of each part and then of each section. */
export interface Parcel {
  readonly hollow: Reading;
  /** Null stands for a whole piece that is as it was in the earlier reading. */
  readonly pieces: readonly (readonly (string | null)[])[];
}

const LEAVES_A_PIECE = 2000;

const isSame = (a: Leaf, b: Leaf | undefined): b is Leaf =>
  a.key === b?.key && a.line === b.line && sameLeaf(a, b) && sameNesting(a, b);

const stretchesOf = (reading: Reading | undefined): (readonly Leaf[])[] =>
  [...(reading?.parts ?? []), ...(reading?.sections ?? [])].map(({ leaves }) => leaves);

/** Give `earlier` only if whoever unpacks it has the same. */
export function pack(reading: Reading, earlier?: Reading): Parcel {
  const { parts, sections } = reading;
  const known = stretchesOf(earlier);
  const emptied = <T>(holder: T): T => ({ ...holder, leaves: [] });
  return {
    hollow: { ...reading, parts: parts.map(emptied), sections: sections?.map(emptied) },
    pieces: stretchesOf(reading).map((all, i) =>
      Array.from(chunks(all, LEAVES_A_PIECE), (leaves, piece) => {
        const isKnown = (leaf: Leaf, at: number): boolean => isSame(leaf, known[i]?.[piece * LEAVES_A_PIECE + at]);
        if (leaves.length === LEAVES_A_PIECE && leaves.every(isKnown)) return null;
        return encodeReading({ parts: [{ profile: undefined, leaves }], warnings: [] });
      }),
    ),
  };
}

/** The new reading shares the leaves of `earlier` that have not changed. */
export async function unpack({ hollow, pieces }: Parcel, earlier: Reading | undefined): Promise<Reading> {
  const pause = createPause();
  const lists: Leaf[][] = [];
  const stretches = stretchesOf(earlier);
  for (const [i, list] of pieces.entries()) {
    const [known = [], leaves]: [readonly Leaf[] | undefined, Leaf[]] = [stretches[i], []];
    for (const piece of list) {
      if (piece === null) leaves.push(...known.slice(leaves.length, leaves.length + LEAVES_A_PIECE));
      for (const leaf of (piece && decodeReading(piece).parts[0]?.leaves) || []) {
        const was = known[leaves.length];
        leaves.push(isSame(leaf, was) ? was : leaf);
      }
      await pause();
    }
    lists.push(leaves);
  }
  const filled = <T>(holder: T): T => ({ ...holder, leaves: lists.shift() ?? [] });
  return { ...hollow, parts: hollow.parts.map(filled), sections: hollow.sections?.map(filled) };
}
