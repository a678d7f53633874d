import { AudioCodec, BufferFlags, DecantError, getCapabilities, getCapability, registerDecoder } from 'decant-audio';
import { describe, expect, onTestFinished, test } from 'vitest';
import { delay, demux, fill, play, playOnce, until } from '../support/codec.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import { Command, TOY, toyPacket } from '../support/toy-decoder.mjs';

registerDecoder(TOY);
const CONFIG = { sampleRate: 8000, channelCount: 1 };
const QUIET = { onNeedInputBuffer() {}, onNewOutputBuffer() {}, onStreamChanged() {}, onError() {} };

const samples = (values, pts, more) => ({ ...toyPacket(Command.decode, values, pts), ...more });
const playToy = (packets, config) => playOnce(TOY.mime, { ...CONFIG, ...config }, packets);
const samplesOf = ({ bytes }) => [...new Int16Array(bytes.buffer)];
const withCode = (code) => expect.objectContaining({ code });

function toyCodec(callbacks, config) {
  const codec = AudioCodec.createByName('toy');
  onTestFinished(() => codec.destroy());
  if (callbacks) codec.registerCallback({ ...QUIET, ...callbacks });
  codec.configure({ ...CONFIG, ...config });
  return codec;
}

describe('creation and configuration', () => {
  test('capabilities name the default decoder first', () => {
    expect(getCapability('audio/flac')).toMatchObject({ name: 'flac', channelCounts: { min: 1, max: 8 } });
    expect(getCapability('audio/mpeg').sampleRates).toContain(44_100);
    expect(getCapability('audio/dts')).toBeNull();
    expect(getCapabilities().find(({ name }) => name === 'fdk-aac').available).toBe(false);
  });

  test("OpenHarmony's decoder names work", () => {
    const names = ['Mpeg', 'AAC', 'Flac', 'Amrnb'].map((name) => `OH.Media.Codec.Decoder.Audio.${name}`);
    expect(names.map((name) => AudioCodec.createByName(name).name)).toEqual(['mp3', 'aac', 'flac', 'amrnb']);
  });

  test('an unknown MIME type or name is refused', () => {
    expect(() => AudioCodec.createByMime('audio/dts')).toThrow(withCode('UNSUPPORT'));
    expect(() => AudioCodec.createByName('nope')).toThrow(withCode('UNSUPPORT'));
  });

  test.each([
    ['audio/mpeg', { channelCount: 2 }, /sampleRate/],
    ['audio/mpeg', { sampleRate: 96_000, channelCount: 2 }, /sampleRate/],
    ['audio/mpeg', { sampleRate: 44_100, channelCount: 3 }, /channelCount/],
    ['audio/mpeg', { sampleRate: 44_100, channelCount: 2, sampleFormat: 's17' }, /sampleFormat/],
    ['audio/mpeg', { sampleRate: 44_100, channelCount: 2, channelLayout: 0x3f }, /channelLayout/],
    ['audio/mpeg', { sampleRate: 44_100, channelCount: 2, maxInputSize: 0 }, /maxInputSize/],
    ['audio/mp4a-latm', { sampleRate: 44_100, channelCount: 2, aacIsAdts: 2 }, /aacIsAdts/],
    ['audio/flac', { sampleRate: 44_100, channelCount: 2, codecConfig: 'fLaC' }, /codecConfig/],
    ['audio/vorbis', { sampleRate: 44_100, channelCount: 2 }, /setupHeader/],
    ['audio/mpeg', undefined, /configuration/],
  ])('%s refuses %o and stays initialized', (mime, config, message) => {
    const codec = AudioCodec.createByMime(mime);
    expect(() => codec.configure(config)).toThrow(message);
    expect(() => codec.configure(config)).toThrow(expect.objectContaining({ code: 'INVALID_VAL', errno: 3 }));
    expect(codec.state).toBe('initialized');
  });

  test('setup data that the decoder rejects fails prepare, and reset mends it', async () => {
    const codec = toyCodec({}, { codecConfig: Uint8Array.of(Command.damage) });
    await expect(codec.prepare()).rejects.toMatchObject({ code: 'INVALID_VAL', message: 'Bad setup' });
    expect(codec.isValid()).toBe(false);
    await codec.reset();
    codec.configure(CONFIG);
    expect(samplesOf(await play(codec, [samples([5])]))).toEqual([5]);
  });

  test('all four callbacks are required', () => {
    expect(() => toyCodec({ onError: undefined })).toThrow(withCode('INVALID_VAL'));
  });

  test('asyncDispose destroys it', async () => {
    const codec = toyCodec({});
    await codec.start();
    await codec[Symbol.asyncDispose]();
    expect(codec.state).toBe('destroyed');
  });
});

describe('sample formats', () => {
  const left = [0, 1, -1, 32_767, -32_768, 384];
  const right = [128, 127, -129, 256, -256, 5];
  const pcm = { data: new Uint8Array(Int16Array.from(left.flatMap((value, frame) => [value, right[frame]])).buffer) };
  const read = {
    u8: (bytes, index) => (bytes[index] - 128) * 256,
    s16: (bytes, index) => bytes.readInt16LE(index * 2),
    s24: (bytes, index) => bytes.readIntLE(index * 3, 3) / 256,
    s32: (bytes, index) => bytes.readInt32LE(index * 4) / 65_536,
    f32: (bytes, index) => bytes.readFloatLE(index * 4) * 32_768,
  };

  test.each(Object.keys(read).flatMap((type) => [type, `${type}-planar`]))('%s', async (sampleFormat) => {
    const { bytes } = await playOnce('audio/raw', { sampleRate: 8000, channelCount: 2, sampleFormat }, [pcm]);
    const [type, planar] = sampleFormat.split('-');
    const expected = planar ? [...left, ...right] : [...new Int16Array(pcm.data.buffer)];
    expect(bytes.length).toBe((expected.length * Number(type.slice(1))) / 8);
    for (const [index, value] of expected.entries()) {
      const error = Math.abs(read[type](Buffer.from(bytes), index) - Math.min(value, type === 'u8' ? 32_512 : 32_767));
      expect(error).toBeLessThanOrEqual(type === 'u8' ? 128 : 0);
    }
  });

  test('PCM in another channel order comes out in WAV order', async () => {
    const { bytes } = await playOnce('audio/raw', { sampleRate: 8000, channelCount: 2, sourceChannels: [1, 0] }, [pcm]);
    expect([...new Int16Array(bytes.buffer)]).toEqual(right.flatMap((value, frame) => [value, left[frame]]));
  });

  test('setParameter changes it in mid-stream, with an announcement', async () => {
    const events = [];
    const inputs = [];
    const codec = toyCodec({
      onNeedInputBuffer: (index) => inputs.push(index),
      onNewOutputBuffer: (_, { attr }) => events.push(attr.size),
      onStreamChanged: ({ sampleFormat }) => events.push(sampleFormat),
    });
    await codec.start();
    for (const sampleFormat of ['s16', 'f32']) {
      await until(() => inputs.length > 0);
      codec.setParameter({ sampleFormat });
      const eventCount = events.length;
      fill(codec.getInputBuffer(inputs[0]), samples([1]));
      codec.pushInputBuffer(inputs.shift());
      await until(() => events.length > eventCount);
    }
    expect(events).toEqual([2, 'f32', 4]);
    expect(codec.getOutputDescription().sampleFormat).toBe('f32');
    expect(() => codec.setParameter({ sampleFormat: 'f16' })).toThrow(withCode('INVALID_VAL'));
  });
});

describe('input buffers', () => {
  test('EOS decodes its payload, drains the decoder, and ends the offers', async () => {
    const packets = [toyPacket(Command.hold, [7, 8]), samples([1], 0, { flags: BufferFlags.EOS }), samples([9])];
    const result = await playToy(packets);
    expect(samplesOf(result)).toEqual([1, 7, 8]);
    expect(result.events).toEqual(['output', 'output', 'end']);
  });

  test('an empty stream ends once', async () => {
    expect((await playToy([])).events).toEqual(['end']);
  });

  test('skipFrames trims both ends, and a long start carries over', async () => {
    const result = await playToy([
      samples([1, 2, 3], -500, { skipFrames: { start: 4, end: 0 } }),
      samples([4, 5, 6], -125),
      samples([7, 8, 9], 250, { skipFrames: { start: 0, end: 2 } }),
    ]);
    expect(samplesOf(result)).toEqual([5, 6, 7]);
    expect([...result.outputs.map(({ pts }) => pts), result.endPts]).toEqual([0, 250, 375]);
  });

  test('DISCARD, LOST, INCOMPLETE_FRAME and CODEC_DATA', async () => {
    const result = await playToy([
      samples([1], 0, { flags: BufferFlags.DISCARD }),
      samples([2, 3], 125, { flags: BufferFlags.SYNC_FRAME }),
      { flags: BufferFlags.LOST },
      samples([4], 0, { flags: BufferFlags.INCOMPLETE_FRAME }),
      { data: Uint8Array.of(5) },
      { data: Uint8Array.of(0, 10), flags: BufferFlags.CODEC_DATA },
      samples([6]),
    ]);
    expect(samplesOf(result)).toEqual([2, 3, 0, 0, 4, 5, 60]);
    expect(result.outputs[0].pts).toBe(125);
    expect(result.errors).toEqual([]);
  });

  test('a refused push leaves the buffer with the caller, and offset and maxInputSize are honoured', async () => {
    const codec = toyCodec(undefined, { syncMode: true, maxInputSize: 16 });
    await codec.start();
    const index = await codec.queryInputBuffer();
    const buffer = codec.getInputBuffer(index);
    expect(buffer.data.length).toBe(16);
    for (const [attr, code] of [
      [{ size: 0 }, 'UNKNOWN'],
      [{ size: 17 }, 'INVALID_VAL'],
      [{ offset: 15 }, 'INVALID_VAL'],
      [{ pts: Number.NaN }, 'INVALID_VAL'],
    ]) {
      buffer.attr = { pts: 0, offset: 0, size: 2, flags: 0, ...attr };
      expect(() => codec.pushInputBuffer(index)).toThrow(withCode(code));
    }
    buffer.data.set([Command.damage, Command.decode, 42]);
    buffer.attr = { pts: 0, offset: 1, size: 2, flags: 0 };
    codec.pushInputBuffer(index);
    expect(codec.getOutputBuffer(await codec.queryOutputBuffer()).data).toEqual(Uint8Array.of(42, 0));
  });

  test("another codec's index, or one of the other direction, is refused", async () => {
    const [mine, other] = [0, 1].map(() => toyCodec(undefined, { syncMode: true }));
    await Promise.all([mine.start(), other.start()]);
    const [myIndex, otherIndex] = await Promise.all([mine.queryInputBuffer(), other.queryInputBuffer()]);
    expect(() => mine.pushInputBuffer(otherIndex)).toThrow(withCode('INVALID_VAL'));
    expect(() => mine.freeOutputBuffer(myIndex)).toThrow(withCode('INVALID_VAL'));
  });
});

describe('time', () => {
  test('pts is counted in frames, whatever the rounding of the input', async () => {
    const packets = Array.from({ length: 3000 }, (_, index) => samples([0], 1_000_003 + index * 22));
    const { outputs } = await playToy(packets, { sampleRate: 44_100 });
    expect(outputs.map(({ pts }) => pts)).toEqual(
      packets.map((_, index) => 1_000_003 + Math.round(index * (1e6 / 44_100))),
    );
  });

  test('a real gap in the input shows in the output', async () => {
    const { outputs } = await playToy([samples([1], 0), samples([1], 125), samples([1], 5e6), samples([1], 5e6 + 100)]);
    expect(outputs.map(({ pts }) => pts)).toEqual([0, 125, 5e6, 5e6 + 125]);
  });

  test('a new format is announced before its first buffer', async () => {
    const faster = toyPacket(Command.doubleRate, [2, 2]);
    const result = await playToy([samples([1]), faster, faster]);
    expect(result.events).toEqual(['output', 'change', 'output', 'output', 'end']);
    expect(result.changes[0]).toMatchObject({ sampleRate: 16_000, channelCount: 1, sampleFormat: 's16' });
    expect(result.outputs.map(({ pts }) => pts)).toEqual([0, 125, 250]);
  });

  test('a damaged packet is reported with its time, and concealed at its length', async () => {
    const result = await playToy([samples([1]), toyPacket(Command.damage, [9, 9, 9], 125), samples([2], 500)]);
    expect(samplesOf(result)).toEqual([1, 0, 0, 0, 2]);
    expect(result.events).toEqual(['output', 'error', 'output', 'output', 'end']);
    expect(result.errors[0]).toBeInstanceOf(DecantError);
    expect(result.errors[0]).toMatchObject({ code: 'INPUT_DATA_ERROR', errno: 10, pts: 125 });
  });
});

describe('a refusal by the decoder', () => {
  describe.each([
    ['UNSUPPORT', Command.unsupported],
    ['LIMIT_EXCEEDED', Command.outsize],
  ])('with %s', (code, command) => {
    test('ends a stream at its start', async () => {
      await expect(playToy([toyPacket(command)])).rejects.toMatchObject({ code });
    });

    test('is only damage once the stream has decoded', async () => {
      const result = await playToy([samples([1]), toyPacket(command, [9]), samples([2])]);
      expect(samplesOf(result)).toEqual([1, 0, 2]);
      expect(result.errors).toMatchObject([{ code: 'INPUT_DATA_ERROR' }]);
    });
  });
});

describe('flow', () => {
  test.each([
    ['small', Command.decode, 1],
    ['huge', Command.flood, 2 ** 20],
  ])('input stops while the caller holds every output, and nothing is lost: %s packets', async (_, command, frames) => {
    const held = [];
    let pushCount = 0;
    let byteCount = 0;
    const codec = toyCodec({
      onNeedInputBuffer(index, buffer) {
        fill(buffer, pushCount++ < 120 ? toyPacket(command, [1]) : undefined);
        codec.pushInputBuffer(index);
      },
      onNewOutputBuffer(index, { attr }) {
        held.push(index);
        byteCount += attr.size;
      },
    });
    await codec.start();
    await until(() => held.length >= 4);
    await delay(50);
    expect(codec.queueDepths).toMatchObject({ inputBuffers: 0, outputBuffers: 4 });
    expect(pushCount).toBeLessThanOrEqual(100);
    await until(() => {
      for (const index of held.splice(0)) codec.freeOutputBuffer(index);
      return codec.state === 'end-of-stream';
    });
    expect(byteCount).toBe(120 * frames * 2);
  });

  test('it reads further ahead for a caller who keeps up, and less again for one who falls behind', async () => {
    const held = [];
    let isKeepingUp = true;
    let outputCount = 0;
    let deepestCount = 0;
    const codec = toyCodec({
      onNeedInputBuffer(index, buffer) {
        fill(buffer, toyPacket(Command.decode, [1]));
        codec.pushInputBuffer(index);
        deepestCount = Math.max(deepestCount, codec.queueDepths.packets);
      },
      onNewOutputBuffer(index) {
        isKeepingUp &&= ++outputCount < 3000;
        if (isKeepingUp) codec.freeOutputBuffer(index);
        else held.push(index);
      },
    });
    await codec.start();
    await until(() => !isKeepingUp);
    expect(deepestCount).toBeGreaterThan(96 + 8);
    for (let freedCount = 0; freedCount < 600; freedCount++) {
      while (held.length < 4) await new Promise(setImmediate);
      await new Promise(setImmediate);
      codec.freeOutputBuffer(held.shift());
    }
    expect(codec.queueDepths.packets).toBeLessThanOrEqual(96 + 8);
    expect(deepestCount).toBeLessThanOrEqual(384 + 8);
  });

  test.each(['flush', 'stop'])('%s drops work in flight and the history of the decoder', async (call) => {
    let pushCount = 0;
    const codec = toyCodec({
      onNeedInputBuffer(index, buffer) {
        fill(buffer, toyPacket(pushCount++ === 0 ? Command.hold : Command.slow, [99]));
        codec.pushInputBuffer(index);
      },
    });
    await codec.start();
    await delay(50);
    await codec[call]();
    expect(samplesOf(await play(codec, [samples([1])]))).toEqual([1]);
  });

  test('a flushed decoder gives what a new one does', async () => {
    const { track, packets } = await demux(fixtureBytes('mpeg/cbr.mp3'));
    const codec = AudioCodec.createByMime(track.mime);
    onTestFinished(() => codec.destroy());
    codec.configure(track.format);
    const first = await play(codec, packets);
    await codec.flush();
    expect((await play(codec, packets)).outputs).toEqual(first.outputs);
  });

  test('callbacks that throw lose only their own buffer', async () => {
    const errors = [];
    const heard = [];
    let offerCount = 0;
    const codec = toyCodec({
      async onNeedInputBuffer(index, buffer) {
        if (offerCount++ % 2 === 0) throw new Error('input');
        fill(buffer, offerCount <= 40 ? samples([offerCount / 2]) : undefined);
        codec.pushInputBuffer(index);
      },
      onNewOutputBuffer(_, { data }) {
        heard.push(data[0]);
        throw new Error('output');
      },
      onError(error) {
        errors.push(error.cause.message);
        throw new Error('and again');
      },
    });
    await codec.start();
    await until(() => codec.state === 'end-of-stream');
    expect(heard).toEqual([...Array.from({ length: 20 }, (_, index) => index + 1), undefined]);
    expect(errors.filter((message) => message === 'output')).toHaveLength(21);
    expect(errors).toContain('input');
  });

  test('an input callback that always throws ends in the error state, not in a loop', async () => {
    const codec = toyCodec({
      onNeedInputBuffer() {
        throw new Error('never works');
      },
    });
    await codec.start();
    await until(() => !codec.isValid());
    expect(() => codec.pushInputBuffer(0)).toThrow(/never works/);
  });
});

describe('pull mode', () => {
  test('gives the same PCM as the callbacks', async () => {
    const { track, packets } = await demux(fixtureBytes('ogg/stereo.opus'));
    const codec = AudioCodec.createByMime(track.mime);
    onTestFinished(() => codec.destroy());
    codec.configure({ ...track.format, syncMode: true });
    await codec.start();
    const feed = async () => {
      for (const packet of [...packets, undefined]) {
        const index = await codec.queryInputBuffer();
        fill(codec.getInputBuffer(index), packet);
        codec.pushInputBuffer(index);
      }
      expect(await codec.queryInputBuffer()).toBeNull();
    };
    const parts = [];
    const drain = async () => {
      while (codec.state === 'running') {
        const index = await codec.queryOutputBuffer();
        parts.push(codec.getOutputBuffer(index).data.slice());
        codec.freeOutputBuffer(index);
      }
    };
    await Promise.all([feed(), drain()]);
    expect(Buffer.concat(parts).equals((await playOnce(track.mime, track.format, packets)).bytes)).toBe(true);
  });

  test('times out with null, marks a concealed buffer, and lets flush end a wait', async () => {
    const codec = toyCodec(undefined, { syncMode: true });
    await codec.start();
    expect(await codec.queryOutputBuffer(2000)).toBeNull();
    const index = await codec.queryInputBuffer(0);
    fill(codec.getInputBuffer(index), toyPacket(Command.damage, [1], 7));
    codec.pushInputBuffer(index);
    expect(codec.getOutputBuffer(await codec.queryOutputBuffer()).error).toMatchObject({
      code: 'INPUT_DATA_ERROR',
      pts: 7,
    });
    const waiting = expect(codec.queryOutputBuffer()).rejects.toMatchObject({ code: 'INVALID_STATE' });
    await codec.flush();
    await waiting;
  });

  test('and callbacks exclude each other', async () => {
    expect(() => toyCodec({}, { syncMode: true })).toThrow(withCode('OPERATE_NOT_PERMIT'));
    expect(() => toyCodec(undefined, { syncMode: true }).registerCallback(QUIET)).toThrow(
      withCode('OPERATE_NOT_PERMIT'),
    );
    const codec = toyCodec({});
    await codec.start();
    await expect(codec.queryInputBuffer()).rejects.toMatchObject({ code: 'OPERATE_NOT_PERMIT' });
  });
});

test.each(['destroy', 'reset'])('start rejects with its cause though onError calls %s', async (call) => {
  const codec = AudioCodec.createByMime('audio/mp4a-latm');
  codec.configure({ sampleRate: 44_100, channelCount: 2, codecConfig: Uint8Array.of(0x0a, 0x10) });
  const ignore = () => {};
  codec.registerCallback({
    onNeedInputBuffer: ignore,
    onNewOutputBuffer: ignore,
    onStreamChanged: ignore,
    onError: () => codec[call](),
  });
  await expect(codec.start()).rejects.toMatchObject({ code: 'UNSUPPORT' });
});
