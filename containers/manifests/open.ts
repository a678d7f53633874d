import { DecantError, lazyModule } from '../../codec-core/errors.js';
import { type Fetcher, fetchText } from './fetcher.js';
import type { Manifest } from './manifest.js';

/** Tells HLS from DASH by content, and loads only the parser that is needed. */
export async function readManifest(
  fetcher: Fetcher,
  url: string,
  maxBitrate: number,
  signal: AbortSignal,
): Promise<Manifest> {
  const loaded = await fetchText(fetcher, url, signal);
  const opening = loaded.text.trimStart();
  if (opening.startsWith('#EXTM3U')) {
    return (await lazyModule(import('./hls/index.js'))).readHls(fetcher, url, loaded, maxBitrate);
  }
  if (opening.startsWith('<') && /[<:]MPD\b/.test(opening)) {
    return (await lazyModule(import('./dash/index.js'))).readDash(fetcher, url, loaded, maxBitrate);
  }
  throw new DecantError('UNSUPPORTED_FORMAT', 'The input is neither an HLS playlist nor a DASH manifest');
}
