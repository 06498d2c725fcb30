import type { Limits } from '../../model/limits.js';
import type { Finding } from '../../model/problem.js';
import type { Reading } from '../../model/reading.js';
import { Collector } from '../collector.js';
import type { EditedText, Format, KeyEdit } from '../format.js';
import { Lines } from '../lines.js';
import { gatherOne } from '../sections.js';
import { type Step, stepsOf } from './steps.js';

/** A format of typed values and brackets: JSON and TOML. */
export interface Syntax<Parsed> {
  /** Throws `FileError`. */
  parse(text: string, lines: Lines, limits: Limits, warnings: Finding[]): Parsed;
  collect(parsed: Parsed, collector: Collector, lines: Lines): void;
  /** The text after a step. One that must first clear the way takes itself `again`, on the text that is left. */
  take(text: string, parsed: Parsed, step: Step, again: (cleared: string) => string): string;
}

export function nestedFormat<Parsed>(syntax: Syntax<Parsed>): Format {
  function parse(text: string, limits: Limits): { parsed: Parsed; reading: Reading } {
    const warnings: Finding[] = [];
    const lines = new Lines(text);
    const collector = new Collector(limits, warnings);
    const parsed = syntax.parse(text, lines, limits, warnings);
    syntax.collect(parsed, collector, lines);
    return { parsed, reading: { ...gatherOne(collector.take()), warnings } };
  }

  return {
    read: (text, limits) => parse(text, limits).reading,
    open(text, limits) {
      const { parsed, reading } = parse(text, limits);
      function take(edited: string, step: Step): string {
        const current = edited === text ? parsed : syntax.parse(edited, new Lines(edited), limits, []);
        return syntax.take(edited, current, step, (cleared) => take(cleared, step));
      }
      const edit = (change: KeyEdit): EditedText => ({
        text: stepsOf(change, reading.parts[0]?.leaves ?? []).reduce(take, text),
      });
      return { reading, edit };
    },
  };
}
