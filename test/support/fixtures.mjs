// The committed fixtures, and what independent decoders made of them. `npm run fixtures` writes both.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const FIXTURE_DIR = fileURLToPath(new URL('../fixtures', import.meta.url));

/** Lossy references keep one frame in this many, which is enough to check alignment and keeps them small. */
export const REFERENCE_STRIDE = 13;

/**
 * Each is `{ name, path, codec, container, sampleRate, channelCount, frameCount, referenceDecoder }`, with `md5S32` if
 * it is lossless and `minSnrDb` if not, and perhaps `options` for `decode` and `speakerTones: true`.
 */
export const fixtures = readdirSync(FIXTURE_DIR)
  .filter((group) => existsSync(join(FIXTURE_DIR, group, 'manifest.json')))
  .flatMap((group) =>
    JSON.parse(readFileSync(join(FIXTURE_DIR, group, 'manifest.json'), 'utf8')).map(({ file, ...facts }) => ({
      name: `${group}/${file}`,
      path: join(FIXTURE_DIR, group, file),
      ...facts,
    })),
  );

export function fixture(name) {
  const found = fixtures.find((entry) => entry.name === name);
  if (!found) throw new Error(`There is no fixture ${name}`);
  return found;
}

export const fixtureBytes = (name) => new Uint8Array(readFileSync(join(FIXTURE_DIR, name)));

/** Every `REFERENCE_STRIDE`th frame of interleaved samples. */
export function thinOut(samples, channelCount) {
  return samples.filter((_, index) => Math.floor(index / channelCount) % REFERENCE_STRIDE === 0);
}

/** A lossy fixture's reference: thinned out, interleaved floats. */
export function referenceSamples({ path }) {
  return Float32Array.from(
    new Int16Array(new Uint8Array(readFileSync(`${path}.ref`)).buffer),
    (sample) => sample / 32768,
  );
}
