import { describe, expect, test } from 'vitest';
import { speakerToneHz, toneAmplitude } from '../support/signals.mjs';
import { decodePackets, distance, LOST, packetsOf } from './packet-driver.mjs';

const FRAMES = 960;
const MAX_STREAM_BYTES = 61_440;

/** The same packet of one coded frame, padded to `byteCount` (RFC 6716 section 3.2.5). */
function padded(packet, byteCount) {
  const spareBytes = byteCount - packet.length - 2;
  const lengths = [...Array(Math.floor(spareBytes / 255)).fill(255), spareBytes % 255];
  return Buffer.concat([Buffer.of(packet[0] | 3, 0x41, ...lengths), packet.subarray(1)], byteCount);
}

describe.each([
  ['opus', 255],
  ['opus-enhanced', 128],
])('%s', (decoder, maxChannels) => {
  const decode = (format, packets) => decodePackets(decoder, format, packets);

  test.each(['stereo.opus', 'mono-60ms.opus'])('%s needs no codecConfig', async (file) => {
    const { format, packets } = await packetsOf(`ogg/${file}`);
    const bare = await decode({ sampleRate: 48_000, channelCount: format.channelCount }, packets);
    expect(distance(bare.channels.at(-1), (await decode(format, packets)).channels.at(-1))).toBe(0);
  });

  test.each([8000, 12_000, 16_000, 24_000, 48_000])('decodes and conceals at %i Hz', async (sampleRate) => {
    const { format, packets } = await packetsOf('ogg/speakers-3.opus');
    const { channels, frameCount } = await decode({ ...format, sampleRate }, [...packets, LOST]);
    expect(frameCount).toBe(((packets.length + 1) * sampleRate) / 50);
    channels.forEach((samples, channel) => {
      const middle = samples.subarray(0.1 * sampleRate, 0.2 * sampleRate);
      expect(toneAmplitude(middle, speakerToneHz(channel), sampleRate)).toBeCloseTo(0.3, 1);
    });
  });

  test.each([-20, 6])('applies a header gain of %i dB', async (gainDb) => {
    const { format, packets } = await packetsOf('ogg/stereo.opus');
    const codecConfig = Buffer.from(format.codecConfig);
    codecConfig.writeInt16LE(gainDb * 256, 16);
    const expected = (await decode(format, packets)).channels[0].map((sample) => sample * 10 ** (gainDb / 20));
    expect(distance((await decode({ ...format, codecConfig }, packets)).channels[0], expected)).toBeLessThan(1e-6);
  });

  test('takes the largest legal packets', async () => {
    const { format, packets } = await packetsOf('ogg/stereo.opus');
    const result = await decode(
      format,
      packets.map((packet) => padded(packet, MAX_STREAM_BYTES)),
    );
    expect(result.errors).toEqual([]);
    expect(distance(result.channels[0], (await decode(format, packets)).channels[0])).toBe(0);
  });

  test(`decodes ${maxChannels} channels, each from its own stream, in packets of 120 ms`, async () => {
    const { format, packets } = await packetsOf('ogg/short.opus');
    const last = maxChannels - 1;
    const mapping = Array.from({ length: maxChannels }, (_, channel) => last - channel);
    const codecConfig = Buffer.concat([format.codecConfig.subarray(0, 18), Buffer.of(255, maxChannels, 0, ...mapping)]);
    codecConfig[9] = maxChannels;
    // Each stream plays one packet six times over. All but the last give the frames' size (RFC 6716 appendix B).
    const small = packets.filter((packet) => packet.length < 252);
    const sourceOf = (stream) => small[stream % 7];
    const parts = mapping.map((_, stream) => {
      const frame = sourceOf(stream).subarray(1);
      const size = stream < last ? [frame.length] : [];
      return Buffer.concat([Buffer.of(sourceOf(stream)[0] | 3, 6, ...size), ...Array(6).fill(frame)]);
    });

    const result = await decode({ sampleRate: 48_000, channelCount: maxChannels, codecConfig }, [Buffer.concat(parts)]);
    expect(result).toMatchObject({
      frameCount: 5760,
      errors: [],
      formats: [{ channelCount: maxChannels, channelLayout: 0 }],
    });
    for (const channel of [0, 1, 100, last]) {
      const mono = await decode({ sampleRate: 48_000, channelCount: 1 }, Array(6).fill(sourceOf(mapping[channel])));
      expect(distance(result.channels[channel], mono.channels[0])).toBe(0);
    }
  });
});

test('channels without speaker positions keep their order', async () => {
  const { format, packets } = await packetsOf('ogg/family-255.opus');
  const { channels, formats } = await decodePackets('opus', format, packets);
  expect(formats).toMatchObject([{ channelCount: 6, channelLayout: 0 }]);
  channels.forEach((samples, channel) => {
    expect(toneAmplitude(samples.subarray(4800, 9600), speakerToneHz(channel), 48_000)).toBeGreaterThan(0.2);
  });
});

test.each([
  ['lost', () => LOST, 0],
  ['malformed', (packet) => packet.subarray(0, 2), 1],
])('a %s packet is concealed with the sound that was playing', async (_, spoil, errorCount) => {
  const { format, packets } = await packetsOf('ogg/speakers-3.opus');
  const { channels, frameCount, errors } = await decodePackets('opus', format, packets.with(6, spoil(packets[6])));
  expect([frameCount, errors.length]).toEqual([packets.length * FRAMES, errorCount]);
  channels.forEach((samples, channel) => {
    const concealed = samples.subarray(6 * FRAMES, 7 * FRAMES);
    expect(toneAmplitude(concealed, speakerToneHz(channel), 48_000)).toBeGreaterThan(0.2);
  });
});
