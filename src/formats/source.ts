interface Splice {
  readonly from: number;
  readonly to: number;
  readonly text: string;
}

interface Line {
  readonly start: number;
  readonly end: number;
}

const isSpace = (character: string | undefined): boolean => character === ' ' || character === '\t';

/** A text and the splices to make in it. Every offset is one of the text as it was. */
export class Source {
  /** Always ends with a line end, so that the last line needs no rule of its own. */
  readonly text: string;
  readonly unterminated: boolean;
  readonly #splices: Splice[] = [];
  #line: Line = { start: 0, end: -1 };

  constructor(text: string) {
    this.unterminated = text !== '' && !text.endsWith('\n');
    this.text = this.unterminated ? `${text}\n` : text;
  }

  /** Ranges may overlap. Texts inserted at one offset come out in the order given. */
  splice(from: number, to: number, text = ''): void {
    this.#splices.push({ from, to, text });
  }

  insert(offset: number, text: string): void {
    this.splice(offset, offset, text);
  }

  result(): string {
    let result = '';
    let cursor = 0;
    for (const { from, to, text } of this.#splices.toSorted((a, b) => a.from - b.from)) {
      result += this.text.slice(cursor, Math.max(cursor, from)) + text;
      cursor = Math.max(cursor, to);
    }
    result += this.text.slice(cursor);
    return this.unterminated && result.endsWith('\n') ? result.slice(0, -1) : result;
  }

  touches(start: number, end: number): boolean {
    return this.#splices.some(({ from, to }) => from <= end && to >= start);
  }

  lineStart(offset: number): number {
    return this.#lineAt(offset).start;
  }

  /** The offset of the `\n` that ends this line. */
  lineEnd(offset: number): number {
    return this.#lineAt(offset).end;
  }

  /** The last line found is kept, since a file in flow style may be one long line. */
  #lineAt(offset: number): Line {
    if (offset < this.#line.start || offset > this.#line.end) {
      const start = offset === 0 ? 0 : this.text.lastIndexOf('\n', offset - 1) + 1;
      this.#line = { start, end: this.text.indexOf('\n', offset) };
    }
    return this.#line;
  }

  column(offset: number): number {
    return offset - this.lineStart(offset);
  }

  spacesBefore(offset: number): number {
    let start = offset;
    while (isSpace(this.text[start - 1])) start--;
    return start;
  }

  spacesAfter(offset: number): number {
    let end = offset;
    while (isSpace(this.text[end])) end++;
    return end;
  }

  /** Like `spacesBefore`, but across lines. */
  blanksBefore(offset: number): number {
    let start = this.spacesBefore(offset);
    while (this.text[start - 1] === '\n') start = this.spacesBefore(start - 1);
    return start;
  }

  blanksAfter(offset: number): number {
    let end = this.spacesAfter(offset);
    while (this.text[end] === '\n') end = this.spacesAfter(end + 1);
    return end;
  }

  startsLine(offset: number): boolean {
    const start = this.spacesBefore(offset);
    return start === 0 || this.text[start - 1] === '\n';
  }

  /** Whether at most a comment follows on this line. */
  endsLine(offset: number): boolean {
    const next = this.text[this.spacesAfter(offset)];
    return next === '\n' || next === '#';
  }
}
