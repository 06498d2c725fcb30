import type { Position } from './format.js';

/** Turns offsets in a text into lines and columns, both counted from 1. */
export class Lines {
  readonly #starts: number[] = [0];
  #last = 0;

  constructor(text: string) {
    for (let end = text.indexOf('\n'); end !== -1; end = text.indexOf('\n', end + 1)) this.#starts.push(end + 1);
  }

  line(offset: number): number {
    const starts = this.#starts;
    // A file is mostly read in order, a key to a line.
    const next = this.#last;
    if (offset >= (starts[next] ?? Infinity) && offset < (starts[next + 1] ?? 0)) return ++this.#last;
    let low = 0;
    let high = starts.length;
    while (high - low > 1) {
      const middle = (low + high) >>> 1;
      if ((starts[middle] ?? 0) <= offset) low = middle;
      else high = middle;
    }
    this.#last = low + 1;
    return this.#last;
  }

  position(offset: number): Position {
    const line = this.line(offset);
    return { line, column: offset - (this.#starts[line - 1] ?? 0) + 1 };
  }
}
