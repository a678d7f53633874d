// A program written for the first release may have given its own decoder a name or a MIME type that is built in now.
import { AudioCodec, decode, getCapabilities, getCapability, registerDecoder } from 'decant-audio';
import { expect, test } from 'vitest';
import { playOnce } from '../support/codec.mjs';
import { fixture } from '../support/fixtures.mjs';
import { Command, TOY, toyPacket } from '../support/toy-decoder.mjs';

const FIRST_NAMES =
  `mpg123 aac fdk-aac flac libflac opus ogg-opus vorbis amrnb amrwb ape alac pcm g711mu g711a adpcm-ima
  adpcm-ima-qt adpcm-ms`.split(/\s+/);
const builtIn = getCapabilities();
const first = builtIn.filter(({ name }) => FIRST_NAMES.includes(name));
const later = builtIn.filter((each) => !first.includes(each));

test("the first release's names stay taken", () => {
  expect(first).toHaveLength(FIRST_NAMES.length);
  for (const name of FIRST_NAMES) expect(() => registerDecoder({ ...TOY, name })).toThrow(/already/);
});

test('a registration that is refused displaces nothing', () => {
  expect(() => registerDecoder({ ...TOY, name: 'mp3', maxInputSize: 0 })).toThrow(/maxInputSize/);
  expect(getCapabilities()).toEqual(builtIn);
});

test.each([...new Set(later.map(({ mime }) => mime))])('%s gets a new default only if it is new itself', (mime) => {
  const name = `own ${mime}`;
  const expected = first.some((each) => each.mime === mime) ? getCapability(mime).name : name;
  registerDecoder({ ...TOY, name, mime });
  registerDecoder({ ...TOY, name: `second ${mime}`, mime });
  expect(getCapability(mime).name).toBe(expected);
  expect(getCapabilities().find((each) => each.mime === mime).name).toBe(expected);
});

test.each(later.map(({ name }) => name))("%s gives up its name to the caller's decoder, once", async (name) => {
  const mime = `audio/x-${name}`;
  registerDecoder({ ...TOY, name, mime });
  expect(getCapabilities().filter((each) => each.name === name)).toEqual([expect.objectContaining({ mime })]);
  const { bytes } = await playOnce(mime, { sampleRate: 8000, channelCount: 1 }, [toyPacket(Command.decode, [3, -4])]);
  expect([...new Int16Array(bytes.buffer)]).toEqual([3, -4]);
  expect(() => registerDecoder({ ...TOY, name, mime })).toThrow(/already/);
});

test('with mp3 taken, MPEG audio goes to mpg123 again', async () => {
  expect(AudioCodec.createByMime('audio/mpeg').name).toBe('mpg123');
  expect(AudioCodec.createByName('OH.Media.Codec.Decoder.Audio.Mpeg').name).toBe('mpg123');
  const { path, frameCount } = fixture('mpeg/cbr.mp3');
  expect(await decode(path)).toMatchObject({ frameCount });
});
