import { decode } from '../../model/path.js';
import { remoteKind } from '../remote/kind.js';
import { badUrl } from '../remote/url.js';

export const sftpKind = remoteKind({
  schemes: ['sftp'],
  transactional: false,
  locate({ pathname }): string {
    if (pathname === '') throw badUrl('needs a directory, as in sftp://user@host/etc/config');
    // A relative path starts at the user's home.
    return decode(pathname).replace(/^\/~(?=\/|$)/, '.');
  },
  load: async () => (await import('./adapter.js')).SftpAdapter,
});
