import { manifestUrlOf } from '#containers/manifests/folder';
import { quote } from '../../codec-core/arguments.js';
import { invalidValue } from '../../codec-core/errors.js';
import { AudioFile, type OpenOptions } from '../files/audio-file.js';
import { checkOptions, type DecodeOptions } from '../options.js';
import { ManifestLender } from './manifest-lender.js';

/** What `openManifest` takes. `keys` and `session` are as for `decode`, and serve every read. */
export interface ManifestOptions extends Omit<OpenOptions, 'rawInput'>, Pick<DecodeOptions, 'keys' | 'session'> {
  /** A Clear Key licence server, to ask for any key of Common Encryption that `keys` lacks. */
  readonly licenseUrl?: string | URL;
  /** In bits a second, as the manifest states them. If all are higher, the lowest is taken. */
  readonly maxBitrate?: number;
}

function urlOf(name: string, location: unknown): URL {
  if (typeof location === 'string') return manifestUrlOf(location);
  if (location instanceof URL) return new URL(location);
  throw invalidValue(`${name} must be a URL or a string`);
}

/**
 * Opens an HLS playlist or a DASH manifest as a file whose tracks are its audio renditions. This call alone follows the
 * URLs in what it reads. Close the file when done, or use `await using`. See `docs/streaming.md`.
 */
export async function openManifest(url: string | URL, options: ManifestOptions = {}): Promise<AudioFile> {
  checkOptions(options);
  const { maxBitrate = Infinity, licenseUrl, session, gapless, onMetadata, signal } = options;
  if (!(typeof maxBitrate === 'number' && maxBitrate > 0)) {
    throw invalidValue(`maxBitrate must be a number above 0, not ${quote(maxBitrate)}`);
  }
  if (licenseUrl !== undefined && session !== undefined) throw invalidValue('Pass a licenseUrl or a session, not both');
  const checked = { maxBitrate, licenseUrl: licenseUrl === undefined ? undefined : urlOf('licenseUrl', licenseUrl) };
  const lender = await ManifestLender.open(urlOf('The manifest', url), { ...options, ...checked });
  return AudioFile.open(lender, { gapless, onMetadata, signal });
}
