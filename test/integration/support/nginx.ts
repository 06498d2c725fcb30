import path from 'node:path';
import { directory, readText, writeFiles } from '../../support/files.js';
import { background } from '../../support/process.js';
import { freePort, until } from '../../support/wait.js';
import { need } from './programs.js';

/** Puts nginx before a server, set up as docs/server.md says, and answers the server's URL there. */
export async function behindNginx(server) {
  const [, recipe] = /^```nginx\n(.*?)^```/ms.exec(
    readText(path.join(import.meta.dirname, '../../..'), 'docs/server.md'),
  );
  const [home, port] = [directory(), await freePort()];
  const site = recipe.replace('listen 8080', `listen 127.0.0.1:${port}`).replace('http://127.0.0.1:9090', server.url);
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`);
  writeFiles(home, {
    'nginx.conf': `daemon off; master_process off; pid nginx.pid; events {} http { access_log off; ${temporary.join(' ')} ${site} }`,
  });
  const nginx = background(need('nginx', 'nginx'), ['-p', home, '-c', 'nginx.conf', '-e', 'stderr']);
  const url = `http://127.0.0.1:${port}/config`;
  await until('nginx', async () => {
    if (nginx.child.exitCode !== null) throw new Error(nginx.printed.stderr);
    return (await fetch(`${url}/healthz`).catch(() => undefined))?.ok;
  });
  return url;
}
