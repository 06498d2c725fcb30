// Loaded into a server, to have it killed, or stopped, between two renames of one write: too short a moment to hit from outside.
import fs from 'node:fs';

const rename = fs.renameSync;
let inThisTurn = 0;
let writesLeft = Number(process.env.DIE_IN_WRITE);

fs.renameSync = (from, to) => {
  if (inThisTurn === 0) {
    queueMicrotask(() => {
      inThisTurn = 0;
    });
  }
  if (++inThisTurn === Number(process.env.DIE_AT_RENAME) && --writesLeft === 0)
    process.kill(process.pid, process.env.DIE_BY ?? 'SIGKILL');
  rename(from, to);
};
