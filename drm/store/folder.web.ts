import { drmError } from '../failures.js';
import type { KeyStore } from './key-store.js';

/** Only in Node. */
export function createFolderKeyStore(_folder: string | URL): KeyStore {
  throw drmError('UNSUPPORT', 'A folder key store needs Node; in a browser use createBrowserKeyStore');
}
