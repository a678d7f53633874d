import { messageOf } from '../../codec-core/errors.js';
import { readWhole } from '../../containers/sources/open-source.js';
import { parseKeyPair, parseKeysFile } from '../../drm/key-text.js';
import { sessionForLicenseUrl } from '../../drm/license-client.js';
import type { DecodeOptions } from '../options.js';
import type { DecodingFlags } from './flags.js';
import { UsageError } from './terminal.js';

function asUsage<Result>(flag: string, parse: () => Result): Result {
  try {
    return parse();
  } catch (thrown) {
    throw new UsageError(`${flag}: ${messageOf(thrown)}`);
  }
}

/** A `--key` overrides the same ID in `--keys-file`, and the licence server is asked only for the rest. */
export async function keyOptionsFor(flags: DecodingFlags): Promise<Pick<DecodeOptions, 'keys' | 'session'>> {
  const { key = [], keysFile, licenseUrl } = flags;
  const pairs = key.map((text) => asUsage('--key', () => parseKeyPair(text)));
  const keys: Record<string, string> = {};
  if (keysFile !== undefined)
    Object.assign(keys, parseKeysFile(await readWhole(keysFile, 'licenseBytes', 'The keys file')));
  Object.assign(keys, ...pairs);
  if (licenseUrl === undefined) return { keys };
  return { session: asUsage('--license-url', () => sessionForLicenseUrl(new URL(licenseUrl), keys)) };
}
