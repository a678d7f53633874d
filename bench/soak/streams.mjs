// The streams of the soak, each with the PCM that it gives when nothing else is going on.
import { createHash } from 'node:crypto';
import { demux, playOnce } from '../../test/support/codec.mjs';
import { streamSamples } from '../../test/support/extraction.mjs';
import { fixtures, referenceSamples, thinOut } from '../../test/support/fixtures.mjs';
import { snrDb } from '../../test/support/signals.mjs';

/** Throws unless the `s32` samples agree with what an independent decoder made of the fixture. */
function checkAgainstReference(fixture, pcm) {
  const samples = new Int32Array(new Uint8Array(pcm).buffer);
  const floats = Float32Array.from(thinOut(samples, fixture.channelCount), (sample) => sample / 2 ** 31);
  const isRight = fixture.md5S32
    ? createHash('md5').update(pcm).digest('hex') === fixture.md5S32
    : snrDb(floats, referenceSamples(fixture)) >= fixture.minSnrDb;
  if (!isRight || samples.length !== fixture.frameCount * fixture.channelCount) {
    throw new Error(`${fixture.name} does not match its reference`);
  }
}

async function loadStream(fixture) {
  const { track, packets } = await demux(fixture.path);
  const config = { ...track.format, sampleFormat: 's32' };
  const { bytes: codecPcm } = await playOnce(track.mime, config, packets);
  const extractedPcm = new Uint8Array((await streamSamples(fixture.path, { sampleFormat: 's32' })).buffer);
  for (const pcm of [codecPcm, extractedPcm]) checkAgainstReference(fixture, pcm);
  return { name: fixture.name, path: fixture.path, mime: track.mime, config, packets, codecPcm, extractedPcm };
}

/** The first fixture of each codec, and of each container. */
export async function loadStreams() {
  const plain = fixtures.filter(({ options }) => !options);
  const firsts = ['codec', 'container'].flatMap((key) =>
    plain.filter((fixture) => fixture === plain.find((other) => other[key] === fixture[key])),
  );
  const streams = [];
  for (const fixture of new Set(firsts)) streams.push(await loadStream(fixture));
  return streams;
}

/** Compares PCM with what is expected, as it arrives. */
export class PcmCheck {
  #byteOffset = 0;

  constructor(name, expected) {
    this.name = name;
    this.expected = expected;
  }

  add(bytes) {
    const expected = this.expected.subarray(this.#byteOffset, this.#byteOffset + bytes.length);
    if (Buffer.compare(bytes, expected) !== 0) throw new Error(`${this.name} is wrong after byte ${this.#byteOffset}`);
    this.#byteOffset += bytes.length;
  }

  finish() {
    if (this.#byteOffset !== this.expected.length) throw new Error(`${this.name} ends at byte ${this.#byteOffset}`);
  }
}
