import type { ServerResponse } from 'node:http';
import type { Event, Subscription } from './events.js';

const KEEP_ALIVE_MS = 12_000;

const frames = new WeakMap<Event, Buffer>();

function frameOf(event: Event): Buffer {
  let frame = frames.get(event);
  if (!frame) {
    frame = Buffer.concat([Buffer.from('event: next\ndata: '), event.json, Buffer.from('\n\n')]);
    frames.set(event, frame);
  }
  return frame;
}

/** A subscription as Server-Sent Events, framed as Yoga frames them. */
export async function* eventFrames(subscription: Subscription): AsyncGenerator<Buffer | string> {
  yield ':\n\n';
  for (let event = await subscription.next(); event; event = await subscription.next()) yield frameOf(event);
  yield 'event: complete\ndata:\n\n';
}

/** The replies that are streamed. */
export class Streams {
  readonly #open = new Set<ServerResponse>();
  #isStopped = false;

  /** Takes the next chunk only when the client has read the last. Resolves when either side has ended. */
  async send(
    response: ServerResponse,
    status: number,
    type: string,
    chunks: AsyncIterable<Uint8Array | string>,
  ): Promise<void> {
    if (this.#isStopped) return void response.destroy();
    response.writeHead(status, { 'content-type': type, 'cache-control': 'no-cache', 'x-accel-buffering': 'no' });
    const ping = setInterval(() => response.writableNeedDrain || response.write(':\n'), KEEP_ALIVE_MS);
    let resume = (): void => undefined;
    response.on('drain', () => resume()).once('close', () => resume());
    this.#open.add(response);
    try {
      for await (const chunk of chunks) {
        if (response.destroyed) return;
        // Left to itself, Node.js would hold the chunk until all other work of this turn is done.
        response.cork();
        const hasRoom = response.write(chunk);
        response.uncork();
        if (!hasRoom) {
          await new Promise<void>((resolve) => {
            resume = resolve;
          });
        }
      }
      response.end();
    } finally {
      this.#open.delete(response);
      clearInterval(ping);
    }
  }

  /** Cut rather than completed, so that clients know to reconnect. */
  stop(): void {
    this.#isStopped = true;
    for (const response of this.#open) response.destroy();
  }
}

/** Closes the subscription when the response is over, which it may be already. */
export function closeWith(response: ServerResponse, subscription: Subscription): void {
  if (response.destroyed) subscription.close();
  else response.once('close', () => subscription.close());
}
