import { drmError } from '../failures.js';
import type { KeyStore } from './key-store.js';

/** A key store in a folder. Only Node has one; here it throws `UNSUPPORT`. */
export function createFolderKeyStore(_folder: string | URL): KeyStore {
  throw drmError('UNSUPPORT', 'A folder key store needs Node; in a browser use createBrowserKeyStore');
}
