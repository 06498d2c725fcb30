/** Tells when a text has reached so many receivers. Each counts once, however often it gets the text. */
export class Arrivals {
  #wanted;

  /** Resolves with the time. */
  next(text, count = 1) {
    return new Promise((resolve) => {
      this.#wanted = { text, count, resolve, reached: new Set() };
    });
  }

  note(receiver, bytes) {
    if (!this.#wanted || !bytes.includes(this.#wanted.text)) return;
    const { reached, count, resolve } = this.#wanted;
    if (reached.add(receiver).size === count) resolve(performance.now());
  }

  /** A listener's callback, which counts as a receiver of its own. */
  receiver() {
    const take = (bytes) => this.note(take, bytes);
    return take;
  }
}
