import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { expect, test } from 'vitest';
import { directory } from '../support/files.js';
import { mollydb, serve } from '../support/server.js';

test('with --tls-cert and --tls-key the server speaks HTTPS', async () => {
  const cwd = directory({ 'config/s/a.yml': 'k: 1\n' });
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -keyout key.pem -out cert.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', request.split(' '), { cwd, stdio: 'pipe' });
  const { url, port } = await serve({
    cwd,
    args: ['--storages', 'config', '--tls-cert', 'cert.pem', '--tls-key', 'key.pem'],
  });
  const get = (env) => mollydb(['get', 's/a', 'k', '--url', url], { env });
  expect(await get({ NODE_EXTRA_CA_CERTS: path.join(cwd, 'cert.pem') })).toMatchObject({ code: 0, stdout: '1\n' });
  expect((await get({})).stderr).toContain('SELF_SIGNED');
  const healthCheck = path.join(import.meta.dirname, '../../docker/healthcheck.mjs');
  expect(() => execFileSync(process.execPath, [healthCheck], { env: { MOLLYDB_PORT: `${port}` } })).not.toThrow();
  expect((await mollydb(['serve', '--tls-cert', 'key.pem', '--tls-key', 'key.pem'], { cwd })).stderr).toContain(
    'not a PEM certificate',
  );
});
