// Seals what nodes tell each other through the database.
import type { Board, Engine, Mailbox } from './engine.js';
import { readHead } from './state.js';
import type { Place } from './vault.js';

/** Starts the one reply that is given to many commands. Neither JSON nor base64 starts so. */
const TO_ORPHANS = '*';

/** Undefined for what a node with another key wrote. */
function tryOpen({ vault }: Engine, place: Place, stored: string): string | undefined {
  try {
    return vault.open(place, stored);
  } catch {
    return undefined;
  }
}

export function sealMailbox(engine: Engine, mailbox: Mailbox): Mailbox {
  const { vault } = engine;
  const openReply = (id: string, reply: string): string | undefined =>
    reply.startsWith(TO_ORPHANS) ? tryOpen(engine, ['orphans'], reply.slice(1)) : tryOpen(engine, ['reply', id], reply);
  return {
    ...mailbox,
    async post(id, body) {
      // A node that was left running without the key would put the command there in the clear.
      await readHead(engine);
      await mailbox.post(id, vault.seal(['command', id], body));
    },
    async collect(id) {
      const state = await mailbox.collect(id);
      if (state?.reply === undefined) return state;
      const reply = openReply(id, state.reply);
      return reply === undefined ? undefined : { ...state, reply };
    },
    async take() {
      const commands: { id: string; body: string }[] = [];
      for (const { id, body: stored } of await mailbox.take()) {
        const body = tryOpen(engine, ['command', id], stored);
        // An empty reply fails its sender at once.
        if (body === undefined) mailbox.answer(id, '').catch(() => undefined);
        else commands.push({ id, body });
      }
      return commands;
    },
    answer: (id, reply) => mailbox.answer(id, vault.seal(['reply', id], reply)),
    answerOrphans: (reply) => mailbox.answerOrphans(vault.keyId ? TO_ORPHANS + vault.seal(['orphans'], reply) : reply),
  };
}

export function sealBoard(engine: Engine, board: Board): Board {
  return {
    post: (notes) =>
      board.post(
        new Map([...notes].map(([id, body]) => [id, body === null ? null : engine.vault.seal(['note', id], body)])),
      ),
    read: async (withinSeconds) =>
      (await board.read(withinSeconds)).flatMap((note) => {
        const body = tryOpen(engine, ['note', note.id], note.body);
        return body === undefined ? [] : [{ ...note, body }];
      }),
  };
}
