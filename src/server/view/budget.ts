import { MollyError } from '../../model/errors.js';
import { type Limits, nameLimit } from '../../model/limits.js';
import { Serial } from '../../tools/serial.js';
import { createPause } from '../../tools/slices.js';

/** A long text counts as one value for each this many characters, which bounds a reply's size. */
const CHARACTERS_A_VALUE = 64;
/** A query may look at this many times more than it may answer. */
const LOOKS_A_VALUE = 5;
const LOOKS_A_JOURNAL_READ = 25_000;
/** Up to this cost, in values, a reply is built as it is counted. */
const SMALL_REPLY = 5_000;

/** What one reply may cost. Once it is spent, resolvers answer nothing and the reply becomes one error. */
export class Budget {
  readonly #limits: Limits;
  #values = 0;
  #looks = 0;
  #slices: { readonly turns: Serial; readonly pause: () => Promise<void> | undefined } | undefined;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  get isSpent(): boolean {
    const { replyValues } = this.#limits;
    return this.#values > replyValues || this.#looks > Math.max(replyValues, 1_000_000) * LOOKS_A_VALUE;
  }

  /** Each of these answers whether to go on. */
  spend(values: number): boolean {
    this.#values += values;
    return !this.isSpent;
  }

  spendText(length: number): boolean {
    return this.spend(Math.floor(length / CHARACTERS_A_VALUE));
  }

  look(things: number): boolean {
    this.#looks += things;
    return !this.isSpent;
  }

  readJournal(): boolean {
    return this.look(LOOKS_A_JOURNAL_READ);
  }

  /**
   * Pays for a part of the reply, and builds it. In a large reply the building waits until the parts beside it have
   * been paid for too, so one that is over the limit is refused before most of the work. It waits for no event, so no
   * revision can come between.
   */
  buy<T>(values: number, build: () => T, nothing: T): T | Promise<T> {
    if (!this.spend(values)) return nothing;
    if (this.#isSmall) return build();
    return Promise.resolve().then(() => (this.isSpent ? nothing : build()));
  }

  /** The same for a part that is built from what never changes, so that other requests may be answered in between. */
  buyInTurn<T>(values: number, build: () => T, nothing: T): T | Promise<T> {
    if (!this.spend(values)) return nothing;
    if (this.#isSmall) return build();
    this.#slices ??= { turns: new Serial(), pause: createPause() };
    const { turns, pause } = this.#slices;
    return turns.run(async () => {
      await pause();
      return this.isSpent ? nothing : build();
    });
  }

  get #isSmall(): boolean {
    return this.#values + this.#looks / LOOKS_A_VALUE <= SMALL_REPLY;
  }

  refusal(): MollyError {
    const limit = nameLimit(this.#limits, 'replyValues');
    const what =
      this.#values > this.#limits.replyValues
        ? `The reply would hold more values than ${limit}`
        : `The query searches more than ${limit} allows`;
    return new MollyError('LIMIT_EXCEEDED', `${what}. Ask for less, or for a page at a time.`);
  }
}
