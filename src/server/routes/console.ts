import fs from 'node:fs/promises';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { codeOf, MollyError } from '../../model/errors.js';
import { packageFile } from '../../tools/package-file.js';
import { READING, type Route, sendText } from '../route.js';

const PREFIX = '/ui/';

/** Only the console's own files run or style it, it talks only to this server, and no text can become markup. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "font-src 'self'",
  "img-src 'self' data:",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

const TYPES: Readonly<Record<string, string>> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.txt': 'text/plain; charset=utf-8',
  '.svg': 'image/svg+xml',
  '.woff2': 'font/woff2',
};

interface Asset {
  readonly type: string;
  readonly bytes: Buffer;
  readonly gzipped: Buffer;
}

/** The built files by name. A request is looked up here, so its path never reaches the file system. */
async function readAssets(): Promise<ReadonlyMap<string, Asset>> {
  const folder = fileURLToPath(packageFile('dist/console'));
  const names = await fs.readdir(folder).catch((error: unknown) => {
    throw codeOf(error) === 'ENOENT'
      ? new MollyError('NOT_FOUND', 'The console is not built. Run: npm run build')
      : error;
  });
  const assets = new Map<string, Asset>();
  for (const name of names) {
    const type = TYPES[path.extname(name)];
    if (!type) continue;
    const bytes = await fs.readFile(path.join(folder, name));
    assets.set(name, { type, bytes, gzipped: await promisify(zlib.gzip)(bytes) });
  }
  return assets;
}

/** The web console. Its files hold no data, so they need no token. */
export function consoleRoute(): Route {
  let assets: ReadonlyMap<string, Asset> | undefined;
  return {
    name: 'console',
    methods: READING,
    open: true,
    early: true,
    matches: (asked) => asked === '/ui' || asked.startsWith(PREFIX),
    async handle({ request, response, path: asked }) {
      if (asked === '/ui') {
        // Relative, so that it holds behind a proxy at a sub-path.
        response.writeHead(308, { location: 'ui/' }).end();
        return;
      }
      assets ??= await readAssets();
      const name = asked.slice(PREFIX.length) || 'index.html';
      const asset = assets.get(name);
      if (!asset) throw new MollyError('NOT_FOUND', `The console has no such file. It is at ${PREFIX}.`);
      const takesGzip = /\bgzip\b(?!\s*;\s*q=0(?:\.0*)?\s*(?:,|$))/.test(request.headers['accept-encoding'] ?? '');
      const isNamedByContent = !/\.(?:html|txt)$/.test(name);
      response
        .setHeader('content-security-policy', POLICY)
        .setHeader('referrer-policy', 'same-origin')
        .setHeader('cache-control', isNamedByContent ? 'public, max-age=31536000, immutable' : 'no-cache')
        .appendHeader('vary', 'accept-encoding');
      if (takesGzip) response.setHeader('content-encoding', 'gzip');
      sendText(response, 200, asset.type, takesGzip ? asset.gzipped : asset.bytes);
    },
  };
}
