// The code is JavaScript so that scripts can import it too: Node.js 20 runs no TypeScript.
export { query, startPostgres, unprivileged } from './postgres.mjs';
